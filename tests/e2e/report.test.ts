import { afterAll, beforeAll, expect, test } from "bun:test";
import { statSync } from "node:fs";
import type { Browser } from "playwright-core";
import { CHROMIUM, launchBrowser } from "../support/browser.ts";
import { describeWith } from "../support/requires.ts";
import { type Sandbox, sandbox } from "../support/sandbox.ts";

const MARKUP = '</title></pre><img src="x"><script>document.title = 1</script> &amp;';

describeWith([{ name: "chromium", met: !!CHROMIUM }], "the report in a browser", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  }, 60_000);
  afterAll(() => browser.close());

  async function openReport(box: Sandbox, ...filters: string[]) {
    expect(await box.run(["report", "-o", "run.html", ...filters])).toMatchObject({ code: 0, stderr: "" });
    const page = await browser.newPage({ offline: true });
    const noise: string[] = [];
    page.on("request", (request) => request.isNavigationRequest() || noise.push(request.url()));
    page.on("console", (message) => noise.push(message.text()));
    await page.goto(`file://${box.path("run.html")}`);
    expect(noise).toEqual([]);
    const figure = (name: string) => page.locator(`dt:text-is("${name}") + dd`).innerText();
    return { page, figure };
  }

  test("has every part, groups failures by their stderr, and keeps task text as text", async () => {
    const box = sandbox();
    const tasks = [
      "sleep 0.3 # HYPERSHELL: part:slow",
      "seq 5000 >&2; echo cannot open a1.txt >&2; exit 2",
      "echo cannot open b2.txt >&2; exit 2",
      "echo out of luck >&2; exit 2",
      `echo '${MARKUP}' >&2; exit 1`,
    ];
    await box.run(["cluster", "-N2", "--capture"], { stdin: tasks.join("\n") });
    const { page, figure } = await openReport(box);
    const headings = [
      "Timeline by client",
      "Throughput",
      "Utilisation",
      "Duration histogram",
      "Slowest tasks",
      "Failures",
    ];
    expect(await page.locator("h2").allInnerTexts()).toEqual(headings);
    expect([await figure("Tasks"), await figure("Succeeded"), await figure("Failed")]).toEqual(["5", "1", "4"]);
    expect(await page.locator(".track rect.bad").count()).toBe(4);
    expect(await page.locator("td.wide").allInnerTexts()).toContain("sleep 0.3");
    expect(await page.locator(".times").allInnerTexts()).toEqual(["2×", "1×", "1×"]);
    const tails = await page.locator("pre").allInnerTexts();
    expect(tails).toEqual([expect.stringMatching(/^…4990\n.*5000\ncannot open a1.txt$/s), "out of luck", MARKUP]);
    expect(await page.locator("img, script").count()).toBe(0);

    const filtered = await openReport(box, "-t", "part:slow");
    expect([await filtered.figure("Tasks"), await filtered.figure("Failed")]).toEqual(["1", "0"]);
  });

  test("stays small for many tasks, clients and kinds of failure", async () => {
    const box = sandbox();
    await box.run(["initdb", "-y"]);
    box.query(`WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
      INSERT INTO task (id, args, submit_id, submit_time, client_id, client_host, start_time, completion_time, duration, exit_status)
      SELECT i, printf('%.400c', '"'), 's', '2025-01-01 00:00:00', i % 500, 'n' || (i % 500),
        datetime(1740000000 + i, 'unixepoch'), datetime(1740000000 + i + i % 90, 'unixepoch'), i % 90, i % 200 FROM n`);
    const { page, figure } = await openReport(box);
    expect(await figure("Tasks")).toBe("100,000");
    expect(await page.locator(".track").count()).toBe(64);
    expect(statSync(box.path("run.html")).size).toBeLessThan(2_000_000);
  });
});

test("with no tasks there is still a page, on standard output by default", async () => {
  const { code, stdout } = await sandbox().run(["report"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^<!doctype html>.*Nothing to chart.*<\/html>\n$/s);
});

test("names a file that it cannot or must not write", async () => {
  const box = sandbox();
  const missing = await box.run(["report", "-o", "no/such/run.html"]);
  expect(missing).toMatchObject({ code: 5, stderr: expect.stringContaining("Cannot write no/such/run.html") });
  expect((await box.run(["report", "-o", box.database])).code).toBe(2);
  expect(box.query("SELECT id FROM task")).toEqual([]);
});
