name: costdist
description: Check the cost budgets of C functions, and say what a change costs
inputs:
  paths:
    description: Files and folders, one to a line
    default: .
  arguments:
    description: Further options for both commands, one to a line, such as -Iinclude
    default: ''
  check:
    description: Whether to run `costdist check`
    default: 'true'
  base:
    description: The commit to compare with. If it is empty, nothing is compared
    default: ${{ github.event.pull_request.base.sha }}
  all:
    description: Whether to compare the functions that have no annotation too
    default: 'false'
  fail-above:
    description: Fail if a mean or a worst case can rise by more than this, such as 5%
    default: ''
  program:
    description: A costdist to run. If it is empty, one is built from this action's own source
    default: ''
outputs:
  report:
    description: The path of the comparison as Markdown, for a comment
    value: ${{ steps.run.outputs.report }}
runs:
  using: composite
  steps:
    - id: source
      if: inputs.program == ''
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        echo "digest=$(find Cargo.* server queries -type f | sort | xargs cat | git hash-object --stdin)" >> "$GITHUB_OUTPUT"
    - id: cache
      if: inputs.program == ''
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/costdist
        key: costdist-${{ runner.os }}-${{ runner.arch }}-${{ steps.source.outputs.digest }}
    - if: inputs.program == '' && steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: cargo install --locked --path "$GITHUB_ACTION_PATH/server/costdist" --root "$RUNNER_TEMP/costdist"
    - id: run
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/scripts/action.sh"
      env:
        COSTDIST: ${{ inputs.program || format('{0}/costdist/bin/costdist', runner.temp) }}
        PATHS: ${{ inputs.paths }}
        ARGUMENTS: ${{ inputs.arguments }}
        CHECK: ${{ inputs.check }}
        BASE: ${{ inputs.base }}
        ALL: ${{ inputs.all }}
        FAIL_ABOVE: ${{ inputs.fail-above }}
