#!/bin/sh
# What `npm start` shows: dist/hs compresses the project's own sources, in a folder and a site that it then removes.
set -e
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
export PATH="$root/dist:$PATH" HYPERSHELL_SITE="$folder/site"
cd "$folder"
cp -R "$root/lib" data

show() {
  printf '\n$ %s\n' "$1"
  eval "$1"
}

show "find data -name '*.ts' | hs cluster -N0 -t 'gzip {q}' -r2 -f failed.txt"
show "hs list args exit_status duration -l5 -f table"
show "hs status"
printf '\nThe program is %s. Copy it to a folder on your PATH; it needs nothing else.\n' "$root/dist/hs"
