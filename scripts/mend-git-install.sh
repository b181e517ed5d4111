#!/bin/sh
# npm's `prepare` step. It acts only during `npm install -g GIT_URL`, which npm gets wrong for any package with a
# `build` script (https://github.com/npm/cli/issues/6984): it replaces the folder it is about to unpack into with a
# link to its temporary clone. This puts the folder back.
#
# The other half is `bundleDependencies` in package.json. It names a development dependency, so nothing is bundled,
# but it makes npm unpack this package before its dependencies and not at the same time, through that link.
case $PWD in */_cacache/tmp/git-clone*) ;; *) exit 0 ;; esac
folder=$npm_config_global_prefix/lib/node_modules/$npm_package_name
if [ -L "$folder" ] && [ "$folder" -ef . ]; then
  rm "$folder" && mkdir "$folder"
fi
