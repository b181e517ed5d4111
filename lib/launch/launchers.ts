import { ownProgram } from "../system/own-program.ts";
import { excerpt } from "../units/excerpt.ts";
import { type ConnectionDetails, ON_STDIN } from "./connection-details.ts";
import type { Launcher } from "./launch.ts";
import type { LaunchContext } from "./launched-clients.ts";
import { clientArgv } from "./launcher/client-command.ts";
import { launchProcess } from "./launcher/launcher.ts";
import { withWords } from "./launcher/run-tool.ts";
import { detailsLine, withPassedDetails } from "./pass-details.ts";
import type { LaunchPlan } from "./plan.ts";
import { SlurmQueue } from "./slurm/queue.ts";
import { launchJob } from "./slurm/sbatch.ts";
import { srunScript } from "./slurm/srun-script.ts";
import { sshLaunchers } from "./ssh/ssh.ts";

const LONGEST_QUEUE_POLL_MS = 15_000;

/** The launches that a plan consists of. An autoscaler repeats the only one that its plan has. */
export function launchersOf(plan: LaunchPlan, { clientArgs, log }: LaunchContext): Launcher[] {
  const { placement, remoteExe, site } = plan;
  const client = { program: remoteExe === undefined ? ownProgram() : [remoteExe], args: clientArgs };

  /** `wrap` makes the launcher's command line from the client's. */
  const wrapping =
    (
      name: string,
      wrap: (argv: string[]) => string[],
      { clients, ...terms }: Partial<ConnectionDetails> & { clients?: number } = {},
    ): Launcher =>
    (details) =>
      withPassedDetails(site, { ...details, ...terms }, ({ path, env, input }) =>
        launchProcess({ name, clients, command: wrap(clientArgv(client, path)), env, input, detailsPath: path }),
      );

  switch (placement.kind) {
    case "local": {
      const local = { name: "a local client", clients: 1, command: clientArgv(client, ON_STDIN) };
      return [(details) => launchProcess({ ...local, input: detailsLine(details) })];
    }
    case "ssh":
      return sshLaunchers(placement, { clientArgs, remoteExe, log });
    case "launcher": {
      const { command } = placement;
      const inStep = /^\s*(?:\S*\/)?srun(?:\s|$)/.test(command) || undefined;
      return [wrapping(`launcher ${excerpt(command)}`, (argv) => withWords(command, argv), { inStep })];
    }
    case "srun": {
      const { nodes, totalSlots } = placement;
      const wrap = (argv: string[]): string[] => ["/bin/sh", "-c", srunScript(argv, nodes)];
      return [wrapping("srun", wrap, { clients: nodes, slurm: true, slots: totalSlots })];
    }
    case "blaunch":
      return placement.hosts.map(({ name, slots }) =>
        wrapping(`blaunch to ${name}`, (argv) => ["blaunch", name, ...argv], { clients: 1, slots }),
      );
    case "sbatch": {
      const queue = new SlurmQueue(Math.min(plan.autoscale?.periodMs ?? Infinity, LONGEST_QUEUE_POLL_MS), log);
      const submit: Launcher = (details) =>
        withPassedDetails(site, { ...details, slurm: true }, ({ path, env }) =>
          launchJob({ args: placement.args, argv: clientArgv(client, path), detailsPath: path, env, queue, log }),
        );
      return [submit];
    }
  }
}
