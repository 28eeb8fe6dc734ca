// What each structure offers beyond the common calls.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { Arena, FoberQueue, MichaelScottQueue, SeymourQueue, ShannQueue } from "../../mod.ts";
import { range } from "../support/channels.ts";
import { test } from "../support/test.ts";

test("a huge MichaelScottQueue takes cells only as it grows, and reuses them", () => {
  const queue = MichaelScottQueue.create({ capacity: 50_000_000 });
  for (let i = 0; i < 10_000; i++) {
    assert(queue.tryEnqueue(i) && (i < 9 || queue.tryDequeue() === i - 9));
  }
  assertEquals([queue.arena.countAllocated(), queue.peek(), queue.size], [10, 9991, 9]);
  assert(queue.arena.allocate() <= 11);
});

test("FoberQueue's cell calls never allocate, and move cells between queues", () => {
  const arena = Arena.create({ capacity: 4 });
  const [a, b] = range(2).map(() => FoberQueue.create({ capacity: 1, arena }));
  const [cell, other] = [arena.allocate(), arena.allocate()];
  assertEquals([arena.allocate(), a.tryEnqueue(1), a.tryDequeueCell()], [
    undefined,
    false,
    undefined,
  ]);
  arena.set(cell, "value", 42);
  assertEquals([a.tryEnqueueCell(cell), a.tryEnqueueCell(other)], [true, false]);
  assertThrows(() => b.tryEnqueueCell(cell), Error, "in a queue");
  assertThrows(() => arena.release(cell), Error, "in a queue");
  for (let i = 0; i < 100; i++) {
    assert(b.tryEnqueueCell(a.tryDequeueCell()) && a.tryEnqueueCell(b.tryDequeueCell()));
  }
  assertEquals(arena.get(a.tryDequeueCell(), "value"), 42);
  arena.release(other);
  assertThrows(() => a.tryEnqueueCell(other), Error, "not allocated");
});

test("SeymourQueue tracks its spare packets, and takes more overdraft up to its limit", () => {
  const queue = SeymourQueue.create({ capacity: 2, maxCapacity: 5 });
  const spares = [queue.spare()];
  for (
    const step of [
      () => queue.tryEnqueue(1),
      () => queue.tryEnqueue(2),
      () => queue.tryDequeue(),
      () => queue.grant(3),
    ]
  ) {
    step();
    spares.push(queue.spare());
  }
  assertEquals([spares, SeymourQueue.attach(queue.handle).capacity], [[2, 1, 0, 1, 4], 5]);
  assertThrows(() => queue.grant(1), RangeError, "maxCapacity");
  assertEquals(range(5, 3).map((word) => queue.tryEnqueue(word)), [true, true, true, true, false]);
  assertEquals(range(6).map(() => queue.tryDequeue()), [2, 3, 4, 5, 6, undefined]);
});

test("SeymourQueue uses no read-modify-write", () => {
  const queue = SeymourQueue.create({ capacity: 3 });
  const names = ["compareExchange", "exchange", "add", "sub", "and", "or", "xor"];
  const originals = Object.fromEntries(names.map((name) => [name, Atomics[name]]));
  try {
    for (const name of names) Atomics[name] = () => assert(false, name);
    for (let i = 0; i < 10; i++) assert(queue.tryEnqueue(i) && queue.tryDequeue() === i);
  } finally {
    Object.assign(Atomics, originals);
  }
});

test("an arena's fields keep their types and do not overlap", () => {
  const fields = {
    a: "int32",
    next: "link",
    b: "float32",
    c: "bigint64",
    d: "uint32",
    e: "float64",
  };
  const arena = Arena.create({ capacity: 2, fields });
  const values = { value: -1, a: -2, b: 0.5, c: -3n, d: 2 ** 32 - 1, e: 0.1 };
  const cells = [arena.allocate(), arena.allocate()];
  for (const cell of cells) {
    for (const [field, value] of Object.entries(values)) arena.set(cell, field, value);
    arena.store(cell, "next", 2);
  }
  const other = Arena.attach(structuredClone(arena.handle));
  for (const cell of cells) {
    assertEquals(Object.keys(values).map((field) => other.get(cell, field)), Object.values(values));
    assertEquals(other.load(cell, "next"), { pointer: 2, tag: 1 });
  }
});

test("a link that changed and changed back fails a stale compareAndSet, also across reuse", () => {
  const arena = Arena.create({ capacity: 1, fields: { next: "link" } });
  const cell = arena.allocate();
  const stale = arena.load(cell, "next");
  assert(arena.compareAndSet(cell, "next", stale, cell));
  arena.release(cell);
  arena.store(arena.allocate(), "next", 0);
  assertEquals([arena.load(cell, "next").pointer, arena.compareAndSet(cell, "next", stale, cell)], [
    0,
    false,
  ]);
});

test("an arena refuses bad pointers, fields, values and a second release", () => {
  const arena = Arena.create({ capacity: 2, fields: { next: "link" }, rootBytes: 1024 });
  const cell = arena.allocate();
  for (const pointer of [0, 3, 1.5]) {
    assertThrows(() => arena.get(pointer, "value"), RangeError, "cell");
  }
  assertThrows(() => arena.get(cell, "next"), TypeError, 'no number field "next"');
  assertThrows(() => arena.load(cell, "value"), TypeError, 'no link field "value"');
  assertThrows(() => arena.set(cell, "value", 0.5), RangeError, "0.5");
  assertThrows(() => arena.store(cell, "next", 3), RangeError, "pointer");
  assertThrows(() => arena.compareAndSet(cell, "next", 0, 1), TypeError, "load");
  assertThrows(() => arena.release(2), Error, "not allocated");
  arena.release(cell);
  assertThrows(() => arena.release(cell), Error, "not allocated");
  assertThrows(() => Arena.create({ capacity: 1, fields: { a: "int8" } }), TypeError, "int8");
  assertThrows(() => ShannQueue.create({ capacity: 1000, arena }), RangeError, "rootBytes");
});

test("threads that share an arena never hold the same cell", async ({ thread }) => {
  const arena = Arena.create({ capacity: 4 });
  const workers = await Promise.all(
    range(3).map(() => thread(new URL("./worker.ts", import.meta.url))),
  );
  await Promise.all(workers.map((worker, id) => worker.call("hoard", arena.handle, id, 50_000)));
  assertEquals(arena.countAllocated(), 0);
});
