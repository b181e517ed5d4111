# Sourced. Sets hs_bun to the Bun that npm installed for the package in hs_root, or to nothing. It starts no process.
# npm puts Bun inside the package or, when the package is a project's dependency, in a folder above it.
hs_bun=
hs_folder=$hs_root/
while [ -z "$hs_bun" ] && [ -n "$hs_folder" ]; do
  hs_folder=${hs_folder%/*}
  # Bun's install script moves the program out of the platform's package and links it under these two names.
  # npm may not have run that script, and they are then two placeholders.
  if [ "$hs_folder/node_modules/bun/bin/bun.exe" -ef "$hs_folder/node_modules/bun/bin/bunx.exe" ]; then
    hs_bun=$hs_folder/node_modules/bun/bin/bun.exe
  else
    for hs_program in "$hs_folder"/node_modules/@oven/bun-*/bin/bun "$hs_folder/node_modules/bun/bin/bun.exe"; do
      if [ -z "$hs_bun" ] && [ -x "$hs_program" ]; then hs_bun=$hs_program; fi
    done
  fi
done
