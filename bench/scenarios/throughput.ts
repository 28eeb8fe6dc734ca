/** The scenarios that measure a rate of messages. */

import type { Algorithm } from "../../mod.ts";
import { ALGORITHM_NAMES, ALGORITHMS } from "../../src/transports/algorithms.ts";
import type { Context } from "../context.ts";
import { bytesLabel, compare, type Entry, measureFlows } from "./flows.ts";

const POST: Entry = { via: "postMessage" };

function bothByteCodecs(via: Algorithm, charted?: boolean): Entry[] {
  return [{ via, codec: "bytes", charted }, { via, codec: "pooledBytes", charted }];
}

export async function targets(context: Context): Promise<void> {
  await compare(context, "one int32, one to one", { payload: "int32" }, [
    { via: "ringbuf.js" },
    { via: "spsc", codec: "int32", charted: true },
  ]);
  await compare(context, "float32 in blocks of 128", { codec: "float32", batch: 128 }, [
    { via: "ringbuf.js" },
    { via: "spsc", charted: true },
  ]);
  await compare(context, "one int32, many to many", { payload: "int32" }, [
    { via: "multithreading" },
    { via: "mpmc", codec: "int32", charted: true },
  ]);
  await compare(context, "64 bytes", {}, [
    POST,
    ...bothByteCodecs("spsc", true),
    ...bothByteCodecs("mpmc", true),
  ]);
  await compare(context, "64 bytes, 64 a batch", { batch: 64 }, [
    { ...POST, batch: 1 },
    { ...POST, label: "postMessage, arrays of 64" },
    ...bothByteCodecs("spsc", true),
    { via: "mpmc", codec: "pooledBytes", batch: 1, label: "mpmc, pooledBytes, singly" },
    { via: "mpmc", codec: "pooledBytes" },
  ]);
  await compare(context, "4-field object", { payload: "object" }, [
    POST,
    { via: "mpmc", codec: "json", charted: true },
    { via: "spsc", codec: "struct", charted: true },
  ]);
  await compare(context, "64 bytes to the main thread", { toMain: true }, [
    POST,
    ...bothByteCodecs("mpmc", true),
  ]);
}

export async function threads(context: Context): Promise<void> {
  const chosen = context.settings.threads;
  let oneToOne: number | undefined;
  for (const [senders, receivers] of chosen ? [chosen] : [[1, 1], [4, 1], [1, 4], [4, 4]]) {
    const rows = await measureFlows(context, `one int32, ${senders}×${receivers}`, {
      payload: "int32",
      senders,
      receivers,
    }, [
      POST,
      { via: "one lock" },
      { via: "two locks" },
      { via: context.settings.algorithm ?? "mpmc", codec: "int32" },
    ]);
    const ours = rows[rows.length - 1];
    if (senders * receivers === 1) oneToOne = ours.median;
    else if (oneToOne !== undefined) {
      ours.note = `${Math.round(100 * ours.median / oneToOne)}% of 1×1`;
    }
    context.report(rows);
  }
}

export async function sizes(context: Context): Promise<void> {
  const { size: chosen, algorithm, threads: [senders, receivers] = [1, 1] } = context.settings;
  const algorithms: Algorithm[] = algorithm
    ? [algorithm]
    : senders * receivers === 1
    ? ["spsc", "mpmc"]
    : ["mpmc"];
  for (const size of chosen ? [chosen] : [8, 256, 1024, 16 * 1024, 2 ** 20]) {
    await compare(context, `${bytesLabel(size)}, ${senders}×${receivers}`, {
      size,
      senders,
      receivers,
    }, [
      POST,
      ...size >= 16 * 1024 ? [{ ...POST, transfer: true, label: "postMessage, transferred" }] : [],
      ...algorithms.flatMap((via) => bothByteCodecs(via).slice(0, size <= 4096 ? 2 : 1)),
    ]);
  }
}

export async function algorithms(context: Context): Promise<void> {
  const { size = 64, threads: [senders, receivers] = [1, 1] } = context.settings;
  const able = ALGORITHM_NAMES.filter((name) =>
    senders * receivers === 1 || !ALGORITHMS[name].oneToOne
  );
  await compare(context, `${bytesLabel(size)}, ${senders}×${receivers}`, {
    size,
    senders,
    receivers,
  }, [
    POST,
    ...able.map((via): Entry => ({ via, codec: "pooledBytes" })),
  ]);
}
