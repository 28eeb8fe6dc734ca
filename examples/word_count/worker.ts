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

function serveChannels(handles: Handles): void {
  const counts = SharedChannel.attach(handles.counts);
  for (const line of SharedChannel.attach(handles.lines)) countLine(line, tally);
  report((count) => counts.sendSync(count));
}

onMessage<ToWorker>(parent, (message) => {
  if (typeof message === "string") {
    countLine(message, tally);
    if (++counted % CREDIT_STEP === 0) parent.postMessage(CREDIT_STEP);
  } else if (message === null) report((count) => parent.postMessage(count));
  else serveChannels(message);
});
parent.postMessage(0);
