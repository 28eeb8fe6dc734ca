#!/usr/bin/env bash
# Checks format, lint, types and JSDoc. Tests are untyped, apart from the one that is about types.
set -euo pipefail
cd "$(dirname "$0")/.."

deno=node_modules/.bin/deno
check() { $deno check -q "$@"; }

$deno fmt --check
$deno lint
$deno doc --lint mod.ts src/codecs/msgpack.ts src/pool/mod.ts
mapfile -t examples < <(find examples -name '*.ts' -not -path 'examples/audio/*')
check mod.ts src bench support scripts compat "${examples[@]}" tests/types_test.ts
# Apart, so that the DOM's globals do not hide a mistake in the rest.
check examples/audio
