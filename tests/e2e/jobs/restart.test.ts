import { expect, test } from "bun:test";
import { freePort } from "../../../scripts/support/free-port.ts";
import { Sandbox } from "../../support/sandbox.ts";

/** `stopped hs …` runs it until a task has reached `$HALT`, which lets tasks through afterwards. */
const SETUP = `export HALT="{ test -e $PWD/ok || { touch $PWD/go; sleep 60; }; }"; top=$PWD
stopped() { "$@" <&0 & until [ -e $top/go ]; do sleep 0.02; done; kill $!; wait; touch $top/ok; }
`;

// biome-ignore format: a case reads best as its title, its script and its result
const CASES: [title: string, script: string, output: string, said?: RegExp][] = [
  ["a corrected line frees the tasks that it cancelled, and they wait for it",
    `printf '%s\\n' 'false # HYPERSHELL: name:a' 'echo b # HYPERSHELL: name:b after:a' 'echo c # HYPERSHELL: after:b' >t
     hs cluster t --strict; echo $?; sed -i 's/^false/sleep 0.1; echo a/' t; hs resume -N3; echo $?`,
    "7 a b c 0", /3 of 3 tasks failed.*job 1 \(t\): 0 done, 2 waiting, 1 new, 1 removed/s],
  ["the -t of a bare restart does not wrap a batch script",
    `stopped hs sbatch --wrap "$HALT; echo ran >log" >/dev/null; hs cluster --restart -t 'echo wrapped {}'; cat log`, "ran"],
  ["nor the commands of hs parallel",
    `stopped hs parallel --db "$HALT; echo" ::: ran; hs cluster --restart -t 'echo wrapped {}'`, "ran"],
  ["another project's output stays out of what a bare restart's template prints",
    `mkdir a b; cd a; echo "$HALT; echo theirs" >t; stopped hs cluster t; cd ../b
     hs cluster --restart -t 'echo {}'; echo logs; hs logs 1 | grep -x theirs`, "logs theirs", /captured \(hs logs 1\)/],
  ["a bare restart says that it does not apply a job's --halt",
    `echo "$HALT; echo ran" >t; stopped hs cluster t --halt 1; hs cluster --restart`, "ran", /--halt holds only under hs resume 1/],
  ["a job that is stopped under a bare restart is work left undone",
    `printf '%s\\n' 'touch go; until [ -e ok ]; do sleep 0.02; done' 'echo second' >t; hs submit t >/dev/null
     hs cluster --restart --strict -N1 & until [ -e go ]; do sleep 0.02; done; hs stop 1 --now >/dev/null; wait $!; echo $?`,
    "5", /2 tasks left waiting \(hs resume 1 /],
  ["a reverted failure does too",
    `printf '%s\\n' 'test -e ok # HYPERSHELL: name:a' 'echo b # HYPERSHELL: after:a' >t; hs cluster t; touch ok
     hs update --revert --failed -f >/dev/null; hs resume; echo $?`, "b 0"],
  ["a task meant for a failure that did not come is no failure",
    `printf '%s\\n' 'true # HYPERSHELL: name:a' 'echo b # HYPERSHELL: afternotok:a' | hs cluster --strict -f -; echo $?`, "0"],
  ["a failure whose line is gone holds no group, and counts again when it comes back",
    `printf 'false\\necho last # HYPERSHELL: group:1\\n' >t; hs cluster t; sed -i 1d t; hs resume; echo $?
     echo false >>t; hs resume; echo $?`, "last 0 7"],
  ["keys that stand alone are part of a line, and are written to -f",
    `printf '# HYPERSHELL: task-env:N=1\\necho $N; false\\n' >t; hs cluster t
     sed -i '1i # HYPERSHELL: task-env:N=2\\necho $N; false' t; hs resume -f bad; hs cluster bad | sort`, "1 2 1 2"],
  ["flags given at a restart replace those remembered, but not a line's own keys",
    `printf '%s\\n' "$HALT" 'echo $X$Y' 'echo $X # HYPERSHELL: task-env:X=own' >t
     stopped hs cluster t --task-env X=old --task-env Y=y --cores 1; hs resume --task-env X=new --cores 0; hs list cores | sort -u`,
    "newy own null", /the changed flags hold for the tasks that have not run/],
  ["a flag that cannot reach stored tasks is named", "echo true >t; hs cluster t; hs resume -g2", "", /--group holds for new lines only/],
  ["the time limit and retries of the settings are those that it was begun with",
    `printf '%s\\n' "$HALT" 'echo ran; sleep 60' >t
     HYPERSHELL_TASK_TIMEOUT=1 HYPERSHELL_SERVER_ATTEMPTS=2 stopped hs cluster t; HYPERSHELL_TASK_TIMEOUT=0.001 hs resume; hs list -c -S`, "ran ran 1"],
  ["a run that takes all keeps each job's folder, files and limits",
    `mkdir a b; cd a; printf '%s\\n' "$HALT" 'sleep 0.3; pwd' 'echo ran >&2; false' >t; stopped hs cluster t -o out -e err -f bad -r1
     cd ../b; hs cluster --restart -W 0.1 -r5 -f mine; cat ../a/out ../a/err ../a/bad mine | sed "s|$top/||"`, "a ran ran echo ran >&2; false"],
  ["with nothing left, it still answers for the job before",
    "echo false >t; hs submit t; for i in 1 2; do hs cluster --restart --strict; echo $?; done", "7 7"],
  ["the pool's old failures are not a later run's",
    "hs submit false >/dev/null; hs cluster --restart; hs submit true >/dev/null; hs cluster --restart --strict; echo $?", "0"],
  ["a job whose folder is gone runs here only if nothing else waits",
    `mkdir a; cd a; printf '%s\\n' "$HALT" 'echo moved' | stopped hs cluster; cd ..; rmdir a
     hs submit 'echo pool' >/dev/null; hs cluster --restart; echo then; hs cluster --restart`, "pool then moved", /left alone.*so it runs here/s],
  ["a file that is submitted twice runs twice, as it was each time",
    "echo 'echo 1' >t; hs submit t; hs submit t; echo 'echo 2' >t; hs submit t; hs cluster --restart", "1 1 2"],
  ["another template for a submitted file meets its lines, not their expansion",
    "seq 2 >t; hs submit t --template 'echo {}'; hs cluster t --restart -t 'echo new {}'", "new 1 new 2"],
  ["two names are two jobs of one file",
    `seq 1 >t; for n in x y x; do hs cluster t --restart --name $n -t "echo $n"; done`, "x y"],
  ["a table is read again as a table, and its failures keep their header",
    `printf 'n,s\\n1,a\\n' >p.csv; hs cluster --from-csv p.csv -t 'echo {s}; false'; echo '2,b c' >>p.csv; mkdir b; cd b; hs resume 1 -f bad; cat bad`,
    "a b c n,s 2,b c 1,a"],
  ["a bad edit is refused, and changes nothing",
    `printf '%s\\n' "$HALT" 'echo kept' >t; stopped hs cluster t; cp t good; echo 'x # HYPERSHELL: cores:many' >t
     hs resume -t 'echo wrong'; echo $?; cp good t; hs resume`, "2 kept", /t, line 1/],
  ["--dry-run shows a restart and leaves no trace",
    `seq 3 >t; hs cluster t -t 'test {} != 2'; echo 4 >>t; hs retry --dry-run -t 'echo {}'; hs resume --dry-run; hs list -c`,
    "echo 4 echo 2 test 4 != 2 3"],
  ["a pipe is not read, and an input that was cut short is no success",
    `mkfifo p; exec 3<>p; echo "$HALT" >&3; stopped hs cluster <p; echo 'echo no' | hs cluster --restart --strict; echo $?`, "5", /does not read a pipe.*cut short/s],
  ["a restart waits for its tasks that another run has",
    `echo 'touch go; sleep 1; echo ended' >t; hs submit t; hs cluster --restart &
     until [ -e go ]; do sleep 0.02; done; hs cluster t --restart --strict; echo $?; wait`, "ended 0"],
  ["what a task submits finds its database from any folder, and meets no template",
    `mkdir sub .hypershell; printf '[database]\\nfile = "tasks.db"\\n' >.hypershell/config.toml
     echo x | hs cluster -t 'cd sub && hs submit "echo child \\$TASK_JOB" >/dev/null' --strict`, "child 1"],
  ["or it fails and says why",
    `mkdir -p sub/.hypershell; printf '[database]\\nfile = "other.db"\\n' >sub/.hypershell/config.toml
     echo 'cd sub && hs submit true' | hs cluster --strict; echo $?`, "7", /This task's job is in .*main.db/],
  ["--halt stops reading", "yes false | hs cluster --halt 1; echo $?", "7"],
  ["a cancel follows retries",
    `id=$(hs submit 'test $TASK_ATTEMPT = 1 && exit 1; touch go; sleep 60'); hs cluster --restart -r1 &
     until [ -e go ]; do sleep 0.02; done; hs update $id --cancel -f; wait; hs list state`, "Cancelled 1 task retried cancelled"],
  ["new args reach a mapped task, and are refused for a row",
    `hs map --db --hold echo ::: old; hs update args=new --release -f >/dev/null; hs resume
     printf 'a\\n1\\n' | hs cluster --from-csv - --hold -t 'echo {a}'; hs update --job 2 args=2 -f; echo $?`, "new 2"],
  ["a corrected header changes every row",
    `printf 'a,b\\n1,x\\n' >t; hs cluster --from-csv t -t 'echo {a}'; sed -i 1s/a,b/b,a/ t; hs resume`, "1 x", /1 new/],
  ["a piped table's failures keep their header",
    `printf 'a;b\\n1;x\\n' | hs cluster --from-csv - -t 'false {a}' -f bad; hs retry; cat bad`, "a;b 1;x"],
  ["values that a line would split are not written to -f",
    "hs map -f bad 'false {[0]}' ::: 'a b' c ::: 1; cat bad", "c 1", /is not in bad, since its input's format/],
  ["two jobs may share a list of failures",
    `for f in t u; do echo $f >$f; hs cluster $f -t 'false {}' --hold -f bad; done; hs update --release -f >/dev/null
     mkdir b; cd b; hs cluster --restart; sort ../bad`, "t u"],
  ["a submitted file is read again when its job is named",
    "echo 'echo old' >t; hs submit t; echo 'echo new' >t; hs resume 1", "new"],
  ["a front end's job says that its files are not read again",
    "echo 'echo one' >t; hs ssched -tasks t >/dev/null; hs resume", "", /its tasks run as they were stored/],
  ["a job stays in its folder when a link to that is turned",
    `mkdir v1 v2; ln -s v1 now; cd now; echo 'basename $(pwd -P); false' | hs cluster; cd $top; ln -sfn v2 now; hs retry 1`, "v1 v1"],
  ["a job goes back to a folder that was away",
    `mkdir a b; cd a; echo 'basename $PWD; false' >t; hs cluster t; cd ../b; mv ../a ../c; hs retry 1; mv ../c ../a; hs retry 1`, "a b a"],
  ["a job follows a folder that was renamed, with its file",
    `mkdir a; cd a; echo 'echo one' >t; hs cluster t; mv $top/a $top/b; cd $top/b; echo 'basename $PWD' >>t; hs resume 1
     hs resume; hs cluster t --restart`, "one b"],
  ["a restart of all work gives the same verdict twice, from any folder",
    `printf 'false\\ntrue\\n' | hs cluster --hold; hs update --release -f >/dev/null; mkdir b; cd b
     for i in 1 2; do hs cluster --restart --strict; echo $?; done`, "7 7"],
  ["a client's template does not reach another folder's job",
    `echo a | hs cluster -t 'echo A {}' --hold; hs update --release -f >/dev/null; mkdir b; cd b
     hs server --restart -p $PORT & hs client -p $PORT -t 'echo B {}'; wait`, "A a"],
  ["lines that ran under a client's template are not run as commands",
    `echo 'echo data' >t; hs server t -p $PORT & hs client -p $PORT -t 'false {q}'; wait
     hs retry; echo $?; hs retry -t 'echo got {}'`, "2 got echo data", /ran under a template that their client gave/],
  ["a detached retry keeps the job's output file",
    "echo 'echo ran; false' | hs cluster -o out; hs retry --detach >/dev/null; hs logs -f >/dev/null; cat out", "ran ran"],
  ["a launch that fails is an error under --detach", "echo true >t; hs cluster t --detach --launcher /nonexistent; echo $?", "5"],
  ["a retry of srun's ranks has their input",
    "echo in | hs srun -n1 sh -c 'cat; test -e ok'; touch ok; hs retry; echo $?", "in in 0"],
  ["sbatch counts the failures of earlier runs",
    `for i in 1 2; do hs sbatch -Q --restart -a 1-2 --wrap 'exit $((SLURM_ARRAY_TASK_ID + 1))'; echo $?; done`, "3 3"],
];

test.concurrent.each(CASES.map(([title, ...rest]) => [title, rest]))("%s", async (_title, [script, output, said]) => {
  await using box = new Sandbox();
  const { stdout, stderr } = await box.spawn(["bash", "-c", SETUP + script], { env: { PORT: String(freePort()) } })
    .exited;
  expect(stdout.trim().replace(/\s+/g, " "), stderr).toBe(output);
  if (said) expect(stderr).toMatch(said);
});
