/**
 * The clients of the example server. For each line `PORT REQUESTS` of its input it makes so many, over
 * connections that each wait for one answer at a time, and prints `[milliseconds, p99]`.
 */

import type { Buffer } from "node:buffer";
import { once } from "node:events";
import { connect } from "node:net";
import process from "node:process";
import { createInterface } from "node:readline";

const CONNECTIONS = 16;
const SECTION = "## A heading\n\nSome *words*, `code` and a [link](to).\n\n- one\n- two\n\n";
const PAGE = SECTION.repeat(15);

/** Asks until `next` returns false, and adds the time of each answer to `times`. */
async function runClient(
  port: number,
  tenant: string,
  next: () => boolean,
  times: number[],
): Promise<void> {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true });
  const request =
    `POST /pages/${tenant} HTTP/1.1\r\nhost: a\r\ncontent-length: ${PAGE.length}\r\n\r\n${PAGE}`;
  let [answer, sentAt] = ["", 0];
  const ask = (): void => {
    [answer, sentAt] = ["", performance.now()];
    if (next()) socket.write(request);
    else socket.destroy();
  };
  socket.on("connect", ask).on("data", (chunk: Buffer) => {
    answer += chunk.toString("latin1");
    if (answer.length > 12 && !answer.startsWith("HTTP/1.1 200")) throw new Error(answer);
    if (!answer.endsWith("</body>\n")) return;
    if (!answer.includes(`Pages of ${tenant}<`)) throw new Error(`${tenant} got another's page`);
    times.push(performance.now() - sentAt);
    ask();
  });
  await once(socket, "close");
}

createInterface({ input: process.stdin }).on("line", async (line: string) => {
  const [port, count] = line.split(" ").map(Number);
  const times: number[] = [];
  let asked = 0;
  const started = performance.now();
  await Promise.all(Array.from(
    { length: CONNECTIONS },
    (_, i) => runClient(port, `tenant-${i}`, () => asked++ < count, times),
  ));
  const ms = performance.now() - started;
  if (times.length !== count) throw new Error(`${times.length} of ${count} requests were answered`);
  console.log(JSON.stringify([ms, times.sort((a, b) => a - b)[Math.floor(0.99 * count)]]));
});
