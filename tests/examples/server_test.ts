import { assert, assertEquals, assertMatch } from "@std/assert";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { runCommand, RUNTIMES } from "../../scripts/runtimes.ts";
import { runProgram, sleep, test } from "../support/test.ts";

const MAIN = new URL("../../examples/server/main.ts", import.meta.url);
/** It takes a good part of a second to render. */
const LONG = "Some *words* and a [link](to).\n\n".repeat(40_000);
const SIGNALS = { skip: process.platform === "win32" };

async function withServer(runtime, flags, use) {
  const args = ["--port", "0", "--workers", "1", ...flags.split(" ")];
  const child = spawn(...runCommand(runtime, fileURLToPath(MAIN), args), {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const exit = once(child, "exit");
  try {
    const url = /http\S+/.exec(await once(child.stdout, "data"))[0];
    const ask = async (path, body) => {
      const response = await fetch(url + path, { method: body ? "POST" : "GET", body });
      return [response.status, await response.text()];
    };
    const metric = async (name) => {
      const line = (await ask("/metrics"))[1].split("\n").find((l) =>
        l.startsWith(`pages_${name} `)
      );
      return Number(line?.split(" ")[1] ?? 0);
    };
    const reach = async (name, value) => {
      while (await metric(name) !== value) await sleep(2);
    };
    const stop = async () => (process.kill(child.pid, "SIGTERM"), (await exit)[0]);
    await use({ port: Number(new URL(url).port), ask, metric, reach, stop });
  } finally {
    child.kill("SIGKILL");
  }
}

for (const runtime of RUNTIMES) {
  test(
    `the server renders, caches, sheds, aborts and shuts down, on ${runtime}`,
    () =>
      withServer(runtime, "--backlog 2 --render-ms 50000 --shutdown-ms 50000", async (server) => {
        const { ask, metric, reach } = server;
        for (const tenant of ["acme", "acme", "zeta"]) {
          const [, page] = await ask(`/pages/${tenant}`, "# Hello");
          assertMatch(page, new RegExp(`Pages of ${tenant}.*<h1>Hello</h1>`, "s"));
        }
        assertEquals([await metric("database_queries_total"), (await ask("/nothing"))[0]], [
          2,
          404,
        ]);

        const long = ask("/pages/acme", LONG);
        await reach("running", 1);
        const leaver = connect(server.port, "127.0.0.1");
        leaver.write("POST /pages/acme HTTP/1.1\r\nhost: a\r\ncontent-length: 2\r\n\r\nhi");
        await reach("waiting", 1);
        assertEquals(await ask("/pages/acme", "one more"), [503, "Overloaded"]);
        const health = ask("/health");
        leaver.destroy();
        await reach('calls_total{task="render",failed="true"}', 1);
        assertEquals([await health, (await long)[0]], [[200, "ok"], 200]);

        const last = ask("/pages/acme", LONG);
        await reach("running", 1);
        await sleep(50);
        assertEquals([await server.stop(), (await last)[0]], [0, 200]);
      }),
    SIGNALS,
  );
}

test("the server gives up on a slow page, and at its deadline", async () => {
  await withServer("node", "--render-ms 20", async ({ ask }) => {
    assertEquals(await ask("/pages/acme", LONG), [504, "TimeoutError"]);
    assertEquals(await ask("/health"), [200, "ok"]);
  });
  await withServer("node", "--render-ms 50000 --shutdown-ms 1", async ({ ask, reach, stop }) => {
    const cut = ask("/pages/acme", LONG).catch(() => [0]);
    await reach("running", 1);
    await sleep(50);
    assertEquals(await stop(), 1);
    assert((await cut)[0] !== 200);
  });
  assertMatch(runProgram(MAIN, ["--port", "x"]).stderr, /--port must be a whole number/);
}, SIGNALS);
