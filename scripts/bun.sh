#!/bin/sh
# Runs the pinned Bun in a checkout, after installing the dependencies if they are missing or out of date.
# Every npm script goes through it, so each of them works in a fresh clone with only Node and npm.
set -e
hs_root=$(cd "$(dirname "$0")/.." && pwd)
installed=$hs_root/node_modules/.package-lock.json
if [ ! -e "$installed" ] || [ "$hs_root/package-lock.json" -nt "$installed" ]; then
  (cd "$hs_root" && npm install --include=dev --include=optional --no-save --no-audit --no-fund >&2)
  touch "$installed"
fi
. "$hs_root/scripts/find-bun.sh"
exec "${hs_bun:?npm installed no Bun for this platform}" "$@"
