import type { TaskSpec } from "../task/spec.ts";
import { excerpt } from "../units/excerpt.ts";
import { LineError } from "./line-error.ts";

interface Place {
  lineNumber: number;
  group: number;
}

interface Node {
  name: string;
  /** The task of this name, once it has been read. */
  task?: Place;
  /** Until then: the first line that waits for it, and the one in the lowest group. */
  awaited?: { first: Place; lowest: Place };
  needs: Node[];
  neededBy: Node[];
}

/** The names of one input. It refuses, at the line that shows it, whatever would leave a task waiting for ever. */
export class NameGraph {
  readonly #nodes = new Map<string, Node>();

  constructor(private readonly label: string) {}

  add({ name, dependencies = [], group = 0 }: TaskSpec, lineNumber: number): void {
    const place = { lineNumber, group };
    const needs = dependencies.flatMap((dependency) => ("name" in dependency ? [this.#node(dependency.name)] : []));
    for (const need of needs) {
      if (need.task) this.#checkGroups(place, need.name, need.task, lineNumber);
      else if (!need.awaited) need.awaited = { first: place, lowest: place };
      else if (group < need.awaited.lowest.group) need.awaited.lowest = place;
    }
    if (name === undefined) return;

    const node = this.#node(name);
    if (node.task) this.#refuse(lineNumber, `the name ${excerpt(name)} is taken by line ${node.task.lineNumber}`);
    node.task = place;
    node.needs = needs;
    for (const need of needs) need.neededBy.push(node);
    if (!node.awaited) return;
    this.#checkGroups(node.awaited.lowest, name, place, lineNumber);
    node.awaited = undefined;
    if (isOnCycle(node)) this.#refuse(lineNumber, `${excerpt(name)} closes a cycle: it would wait for itself`);
  }

  /** Call at the end of the input. */
  checkAllKnown(): void {
    for (const { name, awaited } of this.#nodes.values()) {
      if (awaited) this.#refuse(awaited.first.lineNumber, `it depends on the unknown name ${excerpt(name)}`);
    }
  }

  #node(name: string): Node {
    const node = this.#nodes.get(name) ?? { name, needs: [], neededBy: [] };
    this.#nodes.set(name, node);
    return node;
  }

  #checkGroups(waiter: Place, name: string, need: Place, lineNumber: number): void {
    if (need.group <= waiter.group) return;
    this.#refuse(
      lineNumber,
      `a cycle: line ${waiter.lineNumber} in group ${waiter.group} depends on ${excerpt(name)}, ` +
        `whose group ${need.group} starts only after it`,
    );
  }

  #refuse(lineNumber: number, problem: string): never {
    throw new LineError(this.label, lineNumber, problem);
  }
}

/** Searches both ways in step and stops with the shorter search, so that a long chain stays cheap in any order. */
function isOnCycle(node: Node): boolean {
  const searches = [search(node, "needs"), search(node, "neededBy")];
  for (;;) {
    for (const searching of searches) {
      const step = searching.next();
      if (step.done) return step.value;
    }
  }
}

function* search(start: Node, edge: "needs" | "neededBy"): Generator<void, boolean> {
  const reached = new Set([start]);
  for (const node of reached) {
    for (const next of node[edge]) {
      if (next === start) return true;
      reached.add(next);
      yield;
    }
  }
  return false;
}
