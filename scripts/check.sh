#!/usr/bin/env bash
# Checks format, lint, types and JSDoc. Tests are untyped, apart from the one that is about types.
set -euo pipefail
cd "$(dirname "$0")/.."

deno=node_modules/.bin/deno
check() { $deno check -q "$@"; }

$deno fmt --check
$deno lint
read -ra entry_points <<<"$(node -p 'Object.values(require("./deno.json").exports).join(" ")')"
$deno doc --lint "${entry_points[@]}"
read -ra examples <<<"$(find examples -name '*.ts' -not -path 'examples/audio/*' | xargs)"
check "${entry_points[@]}" src bench support scripts compat "${examples[@]}" tests/types_test.ts
# Apart, so that the DOM's globals do not hide a mistake in the rest.
check examples/audio
