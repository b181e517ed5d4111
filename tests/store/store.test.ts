import { describeStores } from "./fixture.ts";
import { claimSuite } from "./suites/claims.ts";
import { concurrencySuite } from "./suites/concurrency.ts";
import { dependencySuite } from "./suites/dependencies.ts";
import { editSuite } from "./suites/edits.ts";
import { gateSuite } from "./suites/gates.ts";
import { historySuite } from "./suites/history.ts";
import { runSuite } from "./suites/runs.ts";

// One file, so that one Postgres serves all.
describeStores({
  all: [claimSuite, gateSuite, dependencySuite, runSuite],
  sql: [historySuite, editSuite, concurrencySuite],
});
