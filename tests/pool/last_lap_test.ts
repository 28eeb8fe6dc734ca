import { assertEquals } from "@std/assert";
import { Layout } from "../../src/memory/layout.ts";
import { Memory } from "../../src/memory/memory.ts";
import { CallQueue, CallReader, CallWriter } from "../../src/pool/protocol/call_queue.ts";
import { test } from "../support/test.ts";

const SLOTS = 4;

test("a worker that starts at any place around the last lap sees every call that waits", () => {
  for (let taken = SLOTS; taken < 4 * SLOTS; taken++) {
    const queue = new CallQueue(new Layout(new Memory(new SharedArrayBuffer(4096)), 0), SLOTS, 512);
    const writer = new CallWriter(queue, () => {});
    writer.head.lap = writer.tail.lap = 2 ** 30 - 2;
    const push = (id) => writer.push({ id, order: id, task: 0, flags: 0 }, new Uint8Array(1));
    for (let i = 0; i < taken; i++, writer.sweep()) writer.withdraw(push(0));
    [1, 2, 3].forEach(push);
    const [reader, ids] = [new CallReader(queue), []];
    while (reader.peek() && reader.claim({ number: 1, retired: false })) ids.push(reader.id);
    assertEquals(ids, [1, 2, 3], `after ${taken} calls`);
  }
});
