import { STATUS } from "../../lib/task/status.ts";
import { countOf } from "../../lib/units/count.ts";
import type { Evidence, Verdict } from "./check.ts";
import { roleOf } from "./ledger.ts";

const EXAMPLES_OF_A_RULE = 5;

/** What a trial did and found, in lines that each begin with the database's name. */
export function describeTrial(
  { database, seed }: { database: string; seed: number },
  { evidence, verdict, elapsedMs }: { evidence: Evidence; verdict: Verdict; elapsedMs: number },
): string {
  const { rows, ledger } = evidence;
  // Those with no number were not planned: a task's own doing, or the signals that end the trial.
  const faults = ledger.flatMap((entry) =>
    entry.type === "fault" && entry.number ? [`${entry.kind} ${roleOf(entry.target)}`] : [],
  );
  const kinds = [...Map.groupBy(faults.sort(), (fault) => fault)].map(([name, { length }]) => `${name} ${length}`);
  const tasks = rows.filter((row) => row.attempt === 1).length;
  const lostTooOften = rows.filter((row) => row.exit_status === STATUS.lostTooOften).length;
  const findings = [...Map.groupBy(verdict.violations, ({ rule }) => rule)].flatMap(([rule, violations]) => [
    `${rule}: ${violations.length}`,
    ...violations.slice(0, EXAMPLES_OF_A_RULE).map(({ detail }) => `  ${detail}`),
  ]);
  const lines = [
    `seed ${seed}, ${countOf(tasks, "task")}, ${countOf(faults.length, "fault")}, ${Math.round(elapsedMs / 1000)} s`,
    kinds.join(", "),
    `${countOf(rows.length, "attempt")}, ${countOf(verdict.repeats, "repeat")}, ${lostTooOften} lost too often`,
    ...findings,
    findings.length === 0 ? "every guarantee held" : countOf(verdict.violations.length, "violation"),
  ];
  return lines
    .filter(Boolean)
    .map((line) => `${database}: ${line}`)
    .join("\n");
}
