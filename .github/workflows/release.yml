# A tag such as v0.2.0 builds the extension and the program for each platform, and drafts a release of them.
name: Release

on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/check.yml

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, platform: linux-x64 }
          - { runner: ubuntu-24.04-arm, platform: linux-arm64 }
          - { runner: macos-15-intel, platform: darwin-x64 }
          - { runner: macos-15, platform: darwin-arm64 }
          - { runner: windows-latest, platform: win32-x64, ending: .exe }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - run: rustup update stable --no-self-update
      - run: npm run package
      - run: ./costdist-${{ matrix.platform }}${{ matrix.ending }} analyze examples/tour.c
      - name: Run it on glibc 2.28, the oldest that VS Code supports
        if: runner.os == 'Linux'
        run: docker run --rm -v "$PWD:/src" -w /src almalinux:8 ./costdist-${{ matrix.platform }} analyze examples/tour.c
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.platform }}
          path: costdist-${{ matrix.platform }}*
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: [check, build]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - run: sha256sum costdist-* > SHA256SUMS
      - name: Take the newest section of the changelog
        run: awk '/^## / { count++; next } count == 1' CHANGELOG.md > notes.md
      - run: gh release create "$GITHUB_REF_NAME" costdist-* SHA256SUMS --draft --notes-file notes.md
        env:
          GH_TOKEN: ${{ github.token }}
