#!/bin/sh
# What npm links as `hs`, `hsx` and `hyper-shell`. It becomes the package's own Bun, so signals reach `hs` itself.
# Variables carry a prefix, since assigning to one that the user has exported would change it for every task.
hs_root=$(readlink -f "$0")
hs_root=${hs_root%/scripts/*}
. "$hs_root/scripts/find-bun.sh"
if [ -z "$hs_bun" ]; then
  echo "Cannot find Bun in $hs_root/node_modules (install hs again, with its optional dependencies)" >&2
  exit 5
fi
if [ "${0##*/}" = hsx ]; then set -- cluster "$@"; fi
if [ "${0##*/}" = parallel ]; then set -- parallel "$@"; fi
hs_script=$hs_root/hs.ts
# A tarball has bytecode. In a checkout that could be older than the sources.
case $hs_root in */node_modules/*) if [ -f "$hs_root/dist/npm/hs.js" ]; then hs_script=$hs_root/dist/npm/hs.js; fi ;; esac
set -- "$hs_bun" --no-env-file --config="$hs_root/bunfig.toml" --tsconfig-override="$hs_root/tsconfig.json" \
  "$hs_script" "$@"
# dash drops the functions that bash has exported, such as `module`. The kernel still has them.
if [ -z "$BASH_VERSION" ]; then
  hs_functions=$(LC_ALL=C sed -zn "/^BASH_FUNC_/{s/'/'\\\\''/g; s/^/'/; s/\$/' /; p}" "/proc/$$/environ" 2>/dev/null | tr -d '\0')
  if [ -n "$hs_functions" ]; then eval "set -- env $hs_functions \"\$@\""; fi
fi
exec "$@"
