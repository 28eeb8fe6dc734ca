name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    runs-on: ${{ matrix.os || 'ubuntu-latest' }}
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Format, lint, types and JSDoc
            run: scripts/check.sh
          # The explorer's schedules are the same everywhere, so no other job runs it.
          - name: Explorer
            run: npm test -- deno explorer/
          # The first command fails the job if the second would fall back to compat/.
          - name: Deno, with the real @std
            run: |
              jq -r '.imports[]' compat/jsr.json | xargs npx deno cache
              npx deno task test --skip=explorer/
          - name: Bun
            run: npm test -- bun --skip=explorer/
          - name: Node 20
            run: npm test -- node --skip=explorer/
          - name: Current Node
            node: latest
            run: npm test -- node package --skip=explorer/
          - name: Chromium and Firefox
            run: CHROMIUM=$(command -v google-chrome) npm test -- browser
          - name: Package
            run: npm test -- package
          - name: ARM64 Linux
            os: ubuntu-24.04-arm
            node: latest
            run: npm test -- deno bun node --skip=explorer/
          - name: macOS
            os: macos-latest
            node: latest
            run: npm test -- deno bun node --skip=explorer/
          - name: Windows
            os: windows-latest
            node: latest
            run: npm test -- deno bun node --skip=explorer/
    name: ${{ matrix.name }}
    steps:
      # Tests read the docs and the source, and expect the line endings that were committed.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      # 20 is the oldest supported Node. The lock file pins Deno and Bun.
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node || 20 }}
          cache: npm
      - run: node scripts/install.mjs
      - run: ${{ matrix.run }}
