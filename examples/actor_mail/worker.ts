/** Runs one node, and posts its outcome. */

import { parentPort, workerData } from "node:worker_threads";
import { Mailbox } from "./mailbox.ts";
import { runMailer } from "./mailer.ts";
import type { Actor, Assignment } from "./run.ts";

const { wiring, module, input } = workerData as Assignment;

if (module === undefined) parentPort!.postMessage(await runMailer(wiring));
else {
  const { default: actor }: { default: Actor<unknown, unknown, unknown> } = await import(module);
  const mailbox = new Mailbox(wiring);
  const result = await actor(mailbox, input);
  mailbox.close();
  // Unread letters would fill the queues and leave their senders waiting for ever.
  for await (const { from } of mailbox) {
    throw new Error(`it returned before reading a letter from actor ${from}`);
  }
  parentPort!.postMessage(result);
}
