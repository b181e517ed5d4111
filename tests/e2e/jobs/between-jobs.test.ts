import { describe, expect, test } from "bun:test";
import { describeWithPostgres } from "../../support/postgres.ts";
import { Sandbox } from "../../support/sandbox.ts";

/** `after FILE` makes job 2, which needs the first task of job 1. `stops` is a run that is stopped at `$HALT`. */
const SETUP = `hs initdb >/dev/null 2>&1; top=$PWD; export HALT="{ test -e $top/ok || { touch $top/go; sleep 60; }; }"
await() { until eval "$1"; do sleep 0.05; done; }
after() { hs cluster t; echo 'echo dependent' >u; hs cluster u --dependency afterok:$(hs list id -s seq | head -1); }
begin() { rm -f $top/go $top/ok; "$@" & run=$!; await "[ -e $top/go ]"; touch $top/ok; }
forever() { (cd $top; exec hs cluster --forever --poll 0.1 >log 2>said) & all=$!; hs submit 'echo up' >/dev/null; await "grep -q up $top/log"; }
`;

// biome-ignore format: a case reads best as its title, its script and its result
const CASES: [title: string, script: string, output: string, said?: RegExp][] = [
  ["a corrected line frees another job's task",
    "echo false >t; after; echo 'echo mended' >t; hs resume 1; hs resume 2; echo $?", "mended dependent 0"],
  ["which needs every new line, unless a name says which one is the correction",
    `echo false >t; after; printf '%s\\n' true 'test -e ok # HYPERSHELL: name:a' >t; hs resume 1; hs retry 2; echo $?
     printf '%s\\n' true 'exit 3' 'true # HYPERSHELL: name:a' >t; hs resume 1; hs resume 2`,
    "7 dependent", /job 2 \(u\): 0 done, 1 failed \(hs retry 1\).*hs retry 1 runs what they depend on/s],
  ["a line that is only removed frees nothing, and no retry is advised",
    `echo false >t; after 2>/dev/null; : >t; hs resume 1; echo true >t; hs resume 1; hs retry 2 2>said; echo $?
     grep -c 'hs retry' said; cat said >&2`, "7 0", /no retry can mend/],
  ["--forever reads the file of a job that stops later",
    `forever; printf '%s\\n' "$HALT" 'echo gone' >t; begin hs cluster t; sed -i s/gone/new/ t; kill $run
     await 'grep -q -e new -e gone log'; kill $all; wait; cat log`, "up new"],
  ["or that is killed",
    `forever; printf '%s\\n' "$HALT" 'echo gone' >t; begin hs cluster t; sed -i s/gone/new/ t; kill -9 $run
     await 'grep -q -e new -e gone log'; kill $all; wait; cat log`, "up new"],
  ["and outlives a bad edit of it",
    `forever; printf '%s\\n' "$HALT" 'echo gone' >t; begin hs cluster t; echo 'x # HYPERSHELL: cores:many' >t; kill $run
     await 'grep -q "left alone" said'; hs submit 'echo still' >/dev/null; await 'grep -q still log'; kill $all; wait; cat log`, "up still"],
  ["a moved project keeps its output files",
    `mkdir a; cd a; echo 'echo out; echo err >&2; false' >t; hs cluster t -o o -e e -f bad; mv $top/a $top/b; cd $top/b; rm bad
     hs retry 1; cd $top; hs retry 1; cat b/o b/e; wc -l <b/bad`, "out out out err err err 1"],
  ["also under a bare restart",
    `mkdir a; cd a; echo "$HALT; echo out" >t; begin hs cluster t -o o; kill $run; wait; mv $top/a $top/b; cd $top/b
     hs cluster --restart; echo then; cat o`, "then out"],
];

function suite(environment: () => Promise<Record<string, string>>) {
  test.each(CASES.map(([title, ...rest]) => [title, rest]))("%s", async (_title, [script, output, said]) => {
    await using box = new Sandbox();
    const { stdout, stderr } = await box.spawn(["bash", "-c", SETUP + script], { env: await environment() }).exited;
    expect(stdout.trim().replace(/\s+/g, " "), stderr).toBe(output);
    if (said) expect(stderr).toMatch(said);
  });
}

describe("on SQLite", () => suite(async () => ({})));
describeWithPostgres("on Postgres", (server) =>
  suite(async () => ({ HYPERSHELL_DATABASE_URL: (await server.createDatabase()).url })),
);
