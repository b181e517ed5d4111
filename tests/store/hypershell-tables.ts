export const OLD_IDS = [1, 2, 3, 4, 5, 6].map((n) => `${9 - n}0000000-0000-4000-8000-00000000000${n}`);
const SERVER = "aaaaaaaa-0000-4000-8000-000000000000";

/**
 * A database as HyperShell leaves it: a success, a task tried three times, one that a killed server had claimed,
 * and one that waits. On SQLite its times are local; on Postgres they are New York's.
 */
export function hypershellSql(version: "2.5" | "2.8", dialect: "sqlite" | "postgres") {
  const [id, time, json] = dialect === "sqlite" ? ["TEXT", "DATETIME", "JSON"] : ["UUID", "TIMESTAMPTZ", "JSONB"];
  const at = (text: string) => `'${text}${dialect === "sqlite" ? "" : " America/New_York"}'`;
  const [ok, first, second, third, claimed, waiting] = OLD_IDS.map((one) => `'${one}'`);
  const later =
    version === "2.8"
      ? `"group" INTEGER NOT NULL DEFAULT 0, cores INTEGER, memory BIGINT, cores_max FLOAT, memory_max FLOAT,
         timeout INTEGER, csvpath TEXT,`
      : "";
  const ran = `'${SERVER}', ${at("2024-07-01 09:00:00.000000")}`;
  return `
    CREATE TABLE task (id ${id} NOT NULL PRIMARY KEY, args TEXT NOT NULL, ${later}
      submit_id ${id} NOT NULL DEFAULT '${SERVER}', submit_time ${time} NOT NULL, submit_host TEXT,
      server_id ${id}, server_host TEXT, schedule_time ${time}, client_id ${id}, client_host TEXT, command TEXT,
      start_time ${time}, completion_time ${time}, exit_status INTEGER, outpath TEXT, errpath TEXT,
      attempt INTEGER NOT NULL, retried BOOLEAN NOT NULL, waited INTEGER, duration INTEGER,
      previous_id ${id} UNIQUE, next_id ${id} UNIQUE, tag ${json} NOT NULL);
    CREATE INDEX task_scheduled_index ON task (schedule_time);
    CREATE TABLE client (id ${id} NOT NULL PRIMARY KEY, host TEXT NOT NULL, server_id ${id} NOT NULL,
      server_host TEXT NOT NULL, connected_at ${time}, disconnected_at ${time}, evicted BOOLEAN NOT NULL);
    INSERT INTO client VALUES ('${SERVER}', 'node', '${SERVER}', 'head', ${at("2024-07-01 09:00:00.000000")}, NULL, FALSE);
    INSERT INTO task (id, args, submit_time, server_id, schedule_time, exit_status, attempt, retried, previous_id, next_id, tag)
    VALUES
      (${ok}, 'echo ok', ${at("2024-01-15 23:30:00.123456")}, ${ran}, 0, 1, FALSE, NULL, NULL, '{"n": 1, "ok": true}'),
      (${first}, 'false', ${at("2024-07-01 08:00:00.000001")}, ${ran}, 1, 1, TRUE, NULL, ${second}, '{}'),
      (${second}, 'false', ${at("2024-07-01 08:00:01.000000")}, ${ran}, 1, 2, TRUE, ${first}, ${third}, '{}'),
      (${third}, 'false', ${at("2024-07-01 08:00:02.000000")}, ${ran}, 1, 3, FALSE, ${second}, NULL, '{}'),
      (${claimed}, 'echo claimed', ${at("2024-07-01 08:00:03.000000")}, ${ran}, NULL, 1, FALSE, NULL, NULL, '{}'),
      (${waiting}, 'echo waiting', ${at("2024-07-01 08:00:04.000000")}, NULL, NULL, NULL, 1, FALSE, NULL, NULL, '{"site": "b"}');
    ${version === "2.8" ? "UPDATE task SET cores = 2, memory = 4294967296, timeout = 60 WHERE args = 'echo waiting';" : ""}`;
}
