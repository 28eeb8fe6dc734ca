/** Counts the lines that it is given, by either route, and sends its counts back the same way. */

import { SharedChannel } from "../../mod.ts";
import { onMessage, parentPort } from "../../support/threads.ts";
import { countLine } from "./lines.ts";
import { type Count, CREDIT_STEP, FINISHED, type Handles, type ToWorker } from "./protocol.ts";
import { Tally } from "./tally.ts";

const parent = parentPort();
const tally = new Tally();
let counted = 0;

function report(send: (count: Count) => void): void {
  for (const [word, count] of tally) send({ word, count });
  send(FINISHED);
}

async function serveChannels(handles: Handles): Promise<void> {
  const counts = SharedChannel.attach(handles.counts);
  // A blocking `for` is as fast, but Bun lets far more garbage pile up in a thread that never yields.
  for await (const line of SharedChannel.attach(handles.lines)) countLine(line, tally);
  try {
    report((count) => counts.sendSync(count));
  } catch (error) {
    if (!counts.closed) throw error; // Otherwise the main thread has given up, and says why.
  }
}

onMessage<ToWorker>(parent, (message) => {
  if (typeof message === "string") {
    countLine(message, tally);
    if (++counted % CREDIT_STEP === 0) parent.postMessage(CREDIT_STEP);
  } else if (message === null) report((count) => parent.postMessage(count));
  else serveChannels(message);
});
parent.postMessage(0);
