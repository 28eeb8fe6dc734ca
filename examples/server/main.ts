/** An HTTP server that renders Markdown in a pool. */

import { parseArgs } from "@std/cli/parse-args";
import process from "node:process";
import { listen } from "./http.ts";
import { startService } from "./service.ts";

const USAGE =
  `Usage: main.ts [--port 8080] [--workers N] [--backlog 256] [--render-ms 2000] [--shutdown-ms 5000]

  curl --data-binary @README.md 127.0.0.1:8080/pages/acme
  curl 127.0.0.1:8080/metrics`;

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

const flags = parseArgs(process.argv.slice(2), {
  string: ["port", "workers", "backlog", "render-ms", "shutdown-ms"],
  unknown: (argument) => refuse(`Unknown argument "${argument}"`),
});

function integer(
  name: Exclude<keyof typeof flags, "_">,
  min: number,
  max = 2 ** 31 - 1,
): number | undefined {
  const text = flags[name];
  if (text === undefined) return undefined;
  if (/^\d+$/.test(String(text)) && Number(text) >= min && Number(text) <= max) return Number(text);
  refuse(`--${name} must be a whole number from ${min} to ${max}, got "${text}"`);
}

const [port, shutdownMs] = [integer("port", 0, 65_535) ?? 8080, integer("shutdown-ms", 0) ?? 5000];
const service = await startService(new URL("./tasks.ts", import.meta.url), {
  workers: integer("workers", 1, 1024),
  backlog: integer("backlog", 1) ?? 256,
  renderMs: integer("render-ms", 1) ?? 2000,
});
const server = await listen(service, port);

function shutDown(): void {
  server.close(shutdownMs).then(() => process.exit(0), (error: Error) => {
    console.error(error.message);
    process.exit(1);
  });
}

process.once("SIGINT", shutDown).once("SIGTERM", shutDown);
console.log(`Listening on http://127.0.0.1:${server.port}`);
