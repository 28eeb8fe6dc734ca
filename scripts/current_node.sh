#!/usr/bin/env bash
# Installs a current Node from conda-forge, and prints its path. Prints nothing without micromamba.
set -euo pipefail
cd "$(dirname "$0")/.."

command -v micromamba >/dev/null || exit 0
prefix=$PWD/node_modules/.cache/current-node
if [ ! -x "$prefix/bin/node" ]; then
  micromamba create -q -y -p "$prefix" --override-channels -c conda-forge 'nodejs>=24' >&2
fi
echo "$prefix/bin/node"
