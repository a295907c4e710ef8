#!/bin/bash
# What action.yml runs. Both commands run even if the first fails, so that one run tells all.

shared=()
while IFS= read -r line; do [ -z "$line" ] || shared+=("$line"); done <<< "$ARGUMENTS"$'\n--\n'"$PATHS"
status=0

if [ "$CHECK" = true ]; then
  "$COSTDIST" check "${shared[@]}" || status=$?
fi

if [ -n "$BASE" ]; then
  # A checkout has one commit unless more are asked for.
  if ! git cat-file -e "$BASE^{commit}" 2> /dev/null; then
    git fetch --quiet --no-tags --depth=1 -- origin "$BASE" && BASE=$(git rev-parse FETCH_HEAD)
  fi
  options=(--format markdown)
  [ "$ALL" != true ] || options+=(--all)
  [ -z "$FAIL_ABOVE" ] || options+=(--fail-above "$FAIL_ABOVE")
  report=$(mktemp "$RUNNER_TEMP/costdist-diff.XXXXXX")
  "$COSTDIST" diff "$BASE" "${options[@]}" "${shared[@]}" > "$report" || status=$?
  tee -a "$GITHUB_STEP_SUMMARY" < "$report"
  echo "report=$report" >> "$GITHUB_OUTPUT"
fi

exit "$status"
