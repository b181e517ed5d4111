#!/bin/sh
# What npm links as `hs`, `hsx` and `hyper-shell`. It becomes the package's own Bun, so signals reach `hs` itself.
# Its values live in positional parameters, since a variable would overwrite one that the user has exported.

# $1 is the package's folder. npm puts Bun inside it or, for a project's dependency, in a folder above.
find_bun() {
  # Bun's install script moves the program from the platform's package to bun.exe, and npm may not have run it.
  for bun in "$1"/node_modules/@oven/bun-*/bin/bun "$1"/node_modules/bun/bin/bun.exe; do
    if [ -x "$bun" ]; then
      echo "$bun"
      return
    fi
  done
  [ -n "$1" ] && find_bun "${1%/*}"
}

if [ "${0##*/}" = hsx ]; then set -- cluster "$@"; fi
set -- "$(readlink -f "$0")" "$@"
set -- "$(find_bun "${1%/scripts/*}")" "${1%/scripts/*}" "$@"
if [ -z "$1" ]; then
  echo "Cannot find Bun in $2/node_modules (install hs again, without --omit=optional)" >&2
  exit 5
fi

start() {
  bun=$1 root=$2
  shift 3
  exec "$bun" --no-env-file --config="$root/bunfig.toml" "$root/hs.ts" "$@"
}
start "$@"
