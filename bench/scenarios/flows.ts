/** Measures streams of messages side by side. */

import { ALGORITHM_NAMES } from "../../src/transports/algorithms.ts";
import type { Context, Row } from "../context.ts";
import { interleave, type Runner, startThreads, stopThreads, summarize } from "../harness.ts";
import { createShared, type Flow } from "../work/contenders.ts";
import { createGate, race } from "../work/gate.ts";
import { expectedSum } from "../work/payloads.ts";
import { isInstalled } from "../work/peers.ts";
import { openParty } from "../work/stream.ts";

export interface Entry extends Partial<Flow> {
  via: Flow["via"];
  label?: string;
  charted?: boolean;
  /** Makes each run this many times longer. */
  stretch?: number;
}

export function bytesLabel(size: number): string {
  if (size % 2 ** 20 === 0) return `${size / 2 ** 20} MiB`;
  return size % 1024 === 0 ? `${size / 1024} KiB` : `${size} bytes`;
}

/** The links of each sender, and of each receiver. */
async function createLinks(flow: Flow): Promise<[unknown[][], unknown[][]]> {
  const senders = Array.from({ length: flow.senders }, (): unknown[] => []);
  const receivers = Array.from({ length: flow.receivers }, (): unknown[] => []);
  if (flow.via === "postMessage") {
    for (const sender of senders) {
      for (const receiver of receivers) {
        const { port1, port2 } = new MessageChannel();
        sender.push(port1);
        receiver.push(port2);
      }
    }
    return [senders, receivers];
  }
  const [sending, receiving] = await createShared(flow);
  return [senders.map(() => [sending]), receivers.map(() => [receiving])];
}

export function flowOf(capacity: number, given: Partial<Flow> & Pick<Flow, "via">): Flow {
  return { payload: "bytes", size: 64, capacity, senders: 1, receivers: 1, batch: 1, ...given };
}

/** Its value is in millions of messages a second. */
export async function flowRunner(flow: Flow, stretch: number = 1): Promise<Runner<number>> {
  const [senderLinks, receiverLinks] = await createLinks(flow);
  const senders = await startThreads(flow.senders);
  const receivers = await startThreads(flow.toMain ? 0 : flow.receivers);
  const main = flow.toMain ? await openParty(flow, receiverLinks[0], true) : undefined;
  for (const [i, thread] of senders.entries()) {
    await thread.call("openFlow", flow, ...senderLinks[i]);
  }
  for (const [i, thread] of receivers.entries()) {
    await thread.call("openFlow", flow, ...receiverLinks[i]);
  }
  return {
    step: flow.senders * flow.receivers * flow.batch,
    async run(count): Promise<{ ms: number; value: number }> {
      const total = count * stretch;
      const gate = createGate();
      const { results, ms } = await race(gate, [
        ...senders.map((thread, i) => thread.call("send", gate, i, total / flow.senders)),
        ...receivers.map((thread) => thread.call("receive", gate, total / flow.receivers)),
        ...main ? [Promise.resolve(main.receive(gate, total))] : [],
      ]).catch((cause) => {
        throw new Error(`${flow.via} failed: ${cause.message}`, { cause });
      });
      const expected = flow.codec === "float32"
        ? 0
        : expectedSum(flow.senders, total / flow.senders);
      if (results.reduce((a, b) => (a + b) | 0) !== expected) {
        throw new Error(`${flow.via} lost or doubled a message`);
      }
      return { ms: ms / stretch, value: total / ms / 1000 };
    },
    stop(): Promise<unknown> {
      if (flow.toMain && flow.via === "postMessage") {
        for (const port of receiverLinks[0]) (port as MessagePort).close();
      }
      return stopThreads([...senders, ...receivers]);
    },
  };
}

function isChannel({ via }: Entry): boolean {
  return (ALGORITHM_NAMES as string[]).includes(via);
}

/** Measures `entries` on the same `work`. Each ratio is to the first of them. */
export async function measureFlows(
  context: Context,
  work: string,
  common: Partial<Flow>,
  entries: Entry[],
): Promise<Omit<Row, "scenario">[]> {
  const { algorithm, capacity } = context.settings;
  const chosen: Entry[] = [];
  for (const entry of entries) {
    const { via } = entry;
    if ((via === "ringbuf.js" || via === "multithreading") && !await isInstalled(via)) {
      context.skip(via, "it is not installed");
    } else if (algorithm === undefined || !isChannel(entry) || via === algorithm) {
      chosen.push(entry);
    }
  }
  if (!chosen.some(isChannel)) return [];
  context.progress(work);
  const runners: Runner<number>[] = [];
  for (const entry of chosen) {
    runners.push(await flowRunner(flowOf(capacity, { ...common, ...entry }), entry.stretch));
  }
  const rows = (await interleave(runners, context.settings)).map((rates, i) => {
    const { label, via, codec } = chosen[i];
    const contender = label ?? (isChannel(chosen[i]) && codec ? `${via}, ${codec}` : via);
    return { work, contender, unit: "M/s", ...summarize(rates) };
  });
  if (chosen[0] !== entries[0]) return rows;
  return rows.map((row, i) =>
    i === 0 ? row : {
      ...row,
      ratio: row.median / rows[0].median,
      versus: rows[0].contender,
      charted: chosen[i].charted,
    }
  );
}

export async function compare(
  context: Context,
  work: string,
  common: Partial<Flow>,
  entries: Entry[],
): Promise<void> {
  context.report(await measureFlows(context, work, common, entries));
}
