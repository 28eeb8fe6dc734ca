name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Format, lint, types and JSDoc
            run: scripts/check.sh
          # The first command fails the job if the second would fall back to compat/.
          - name: Deno, with the real @std
            run: npx deno cache jsr:@std/assert@^1 && npx deno task test
          - name: Bun
            run: npm test -- bun
          - name: Node 20
            run: npm test -- node
          - name: Current Node
            node: latest
            run: npm test -- node package
          - name: Chromium and Firefox
            run: CHROMIUM=$(command -v google-chrome) npm test -- browser
          - name: Package
            run: npm test -- package
    name: ${{ matrix.name }}
    steps:
      - uses: actions/checkout@v4
      # 20 is the oldest supported Node. The lock file pins Deno and Bun.
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node || 20 }}
          cache: npm
      - run: node scripts/install.mjs
      - run: ${{ matrix.run }}
