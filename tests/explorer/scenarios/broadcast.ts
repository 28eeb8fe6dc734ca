/** Races and freezes of a broadcast. `subjects/broadcast.ts` has the calls. */

import { repeat } from "../checker/script.ts";
import { LONG, TIGHT } from "./channels.ts";

function broadcast(title, subscriptions, threads, options = {}) {
  return {
    name: `broadcast: ${title}`,
    subject: "SharedBroadcast",
    broadcast: true,
    codec: "value",
    shapeless: true,
    capacity: 1,
    subscriptions: subscriptions.split(" ").filter(Boolean),
    threads,
    ...options,
  };
}

const BLOCKS = { heapBytes: 512 };
const SENT = { before: "send" };

export const BROADCAST_RACES = [
  broadcast("two senders have one order", "ordinary lossless", [
    "mustSend receive@0",
    "mustSend receive@1",
  ], { capacity: 2 }),
  broadcast("a message is overwritten under its reader", "ordinary", [
    "receive receive",
    "mustSend mustSend",
  ], SENT),
  broadcast("a reader is lapped as it catches up", "ordinary", [
    "receive receive",
    "mustSend mustSend",
  ], { capacity: 2, before: "send send send" }),
  broadcast("two senders against a lossless reader", "lossless", [
    "send",
    "send",
    "receive",
  ], SENT),
  broadcast("a subscription against sends", "", ["lossless receive", "send send send"], SENT),
  broadcast("a subscription with history against sends", "", ["lossless receive", "send send"], {
    capacity: 2,
    history: 2,
    before: "send send",
  }),
  broadcast("a sender's old look against a new subscription", "", ["send send", "lossless"], {
    capacity: 2,
    history: 2,
    before: "send send",
  }),
  broadcast("the latest value", "", ["subscribe mustReceive", "mustSend mustSend"], {
    ...SENT,
    history: 1,
  }),
  broadcast("an entry is reused under its reader", "lossless", [
    "receive",
    "unsubscribe lossless@1",
  ], { ...SENT, history: 1 }),
  broadcast("two subscriptions want one entry", "", ["lossless@0 send", "lossless@1"]),
  broadcast("two objects read one subscription", "lossless", ["receive", "receive send"], {
    ...SENT,
    rivals: true,
  }),
  broadcast("a close against a send and the end", "ordinary", ["iterate", "send", "close"]),
  broadcast("a clearing against a reader and a sender", "lossless", [
    "receive receive",
    "clear send",
  ], SENT),
  ...[["chain", 0], ["extent", 1024]].map(([kind, extentBytes]) =>
    broadcast(`a long message's ${kind} is reused under its reader`, "ordinary", [
      "receive",
      "mustSend:260 mustSend:280",
    ], { ...LONG, extentBytes, before: "send:300" })
  ),
  broadcast("a rival takes the byte budget and frees it again", "", [
    "mustSend:300",
    "mustSend:300 mustSend:300",
  ], { ...TIGHT, capacity: 2 }),
  broadcast("the byte budget waits for a lossless reader", "lossless", [
    "receiveSync receiveSync",
    "sendSync:260",
  ], { ...TIGHT, capacity: 2, before: "send:300" }),

  broadcast("a message wakes every reader", "ordinary lossless", [
    "receiveSync@0",
    "receiveSync@1",
    "send",
  ]),
  broadcast("the slowest reader wakes a sender", "lossless lossless", [
    "sendSync",
    "receive@0",
    "receive@1",
  ], SENT),
  broadcast("a reader wakes two senders in turn", "lossless", [
    "sendSync",
    "sendSync",
    "receiveSync receiveSync",
  ], SENT),
  broadcast("awaited calls on both sides", "lossless", [
    "sendAsync sendAsync",
    "receiveAsync receiveAsync",
  ]),
  broadcast("the end of a subscription wakes both sides", "lossless ordinary", [
    "sendSync iterate@1",
    "unsubscribe@0 unsubscribe@1",
  ], SENT),
  broadcast("a sender waits for a subscription that came after its mark", "lossless", [
    "sendSync",
    "lossless@1 receive@0 receive@1",
  ], { ...SENT, history: 1 }),

  broadcast("a block is overwritten under its reader", "ordinary", [
    "receive",
    "mustSend mustSend",
  ], { ...BLOCKS, ...SENT }),
  broadcast("the last two readers of a block", "ordinary lossless", ["receive@0", "receive@1"], {
    ...BLOCKS,
    ...SENT,
  }),
  broadcast("a subscription against the trimming of blocks", "", [
    "subscribe receive",
    "send send",
  ], { ...BLOCKS, capacity: 3, history: 1 }),
  broadcast("a trimming against a subscription and a send", "", ["send", "lossless send"], {
    ...BLOCKS,
    capacity: 2,
  }),
  broadcast("the end of a subscription against its reader's block", "lossless", [
    "receive",
    "unsubscribe send",
  ], { ...BLOCKS, ...SENT }),
];

const LAPS = repeat("mustSend mustSend mustSend mustReceive@1", 3);

export const BROADCAST_FREEZES = [
  broadcast("laps past a frozen sender or subscriber", "ordinary ordinary", [
    "mustSend receive@0 subscribe@2 unsubscribe@0",
    LAPS,
  ], { capacity: 2 }),
  broadcast("laps past a frozen long message", "ordinary ordinary", [
    "mustSend:300 receive@0",
    repeat("mustSend:260 mustSend mustReceive@1", 3),
  ], { ...LONG, capacity: 2, extentBytes: 512 }),
  broadcast("laps past a thread frozen with a block", "ordinary ordinary", [
    "mustSend receive@0",
    LAPS,
  ], BLOCKS),
];
