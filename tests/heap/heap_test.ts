import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { LeaseRevokedError, SharedBlock, SharedHeap } from "../../mod.ts";
import { Buddy, NO_RANGE } from "../../src/memory/buddy.ts";
import { Layout } from "../../src/memory/layout.ts";
import { Memory } from "../../src/memory/memory.ts";
import { runProgram, seededRandom, test, withFake } from "../support/test.ts";

const MIB = 2 ** 20;
const EMPTY = { blocks: 0, usedBytes: 0 };
const WORKER = new URL("./worker.ts", import.meta.url);

function fill(heap, length) {
  const blocks = [];
  for (let block; (block = heap.tryAllocate(length));) blocks.push(block);
  return blocks;
}

const closeAll = (blocks) => blocks.forEach((block) => block.close());

test("a block is aligned shared memory, which is free when its last reference is closed", () => {
  const heap = SharedHeap.create({ maxBytes: MIB });
  const [first, block] = [heap.tryAllocate(1), heap.tryAllocate(1001)];
  const twin = block.clone();
  block.view(Uint32Array)[249] = 0x01020304;
  assertEquals([block.bytes.byteOffset % 64, block.bytes.length, twin.bytes[996]], [0, 1001, 4]);
  assertEquals([block.view(Float64Array).length, block.view(DataView).byteLength], [125, 1001]);
  assertEquals(SharedHeap.attach(structuredClone(heap.handle)).usage(), {
    blocks: 2,
    usedBytes: 1002,
  });
  for (let i = 0; i < 2; i++) closeAll([first, block]);
  assertEquals([block.closed, twin.closed, heap.usage().blocks], [true, false, 1]);
  for (const use of [() => block.bytes, () => block.view(Int8Array), () => block.clone()]) {
    assertThrows(use, TypeError, "has been closed");
  }
  twin[Symbol.dispose]();
  const empty = heap.tryAllocate(0);
  assertEquals(empty.bytes.length, 0);
  empty.close();
  assertEquals(heap.usage(), EMPTY);
});

test("bad sizes, options, handles and uses are refused, and take nothing", async () => {
  for (const maxBytes of [MIB - 1, 2 ** 30 + 1, 1.5 * MIB + 0.5]) {
    assertThrows(() => SharedHeap.create({ maxBytes }), RangeError, "maxBytes");
  }
  assertThrows(() => SharedHeap.create({ maxBytes: MIB, size: 1 }), TypeError, "unknown option");
  const heap = SharedHeap.create({ maxBytes: MIB });
  for (const [size, Kind] of [[-1], [0.5], [NaN], [MIB + 1], ["8", TypeError], [8n, TypeError]]) {
    assertThrows(() => heap.tryAllocate(size), Kind ?? RangeError, "the size");
    assertThrows(() => heap.allocateSync(size), Kind ?? RangeError, "the size");
    await assertRejects(() => heap.allocate(size), Kind ?? RangeError, "the size");
  }
  assertThrows(() => heap.tryAllocate(1, { timeout: 1 }), TypeError, "unknown option");
  await assertRejects(() => heap.allocate(1, { wait: 1 }), TypeError, "unknown option");
  assertThrows(() => new SharedBlock(), TypeError, "allocate");
  for (const field of Object.keys(heap.handle)) {
    assertThrows(() => SharedHeap.attach({ ...heap.handle, [field]: undefined }), TypeError);
  }
  const block = heap.tryAllocate(8);
  for (const Type of [Array, undefined, "Uint8Array"]) {
    assertThrows(() => block.view(Type), TypeError, "typed array");
  }
  assertThrows(() => JSON.stringify({ block }), TypeError, "SharedBlock");
  assertThrows(() => structuredClone(block));
  block.close();
  assertEquals(heap.usage(), EMPTY);
});

test("memory is taken as it is used, and a failure to take it costs nothing", async () => {
  const heap = SharedHeap.create({ maxBytes: 2 ** 30 });
  for (let i = 0; i < 1000; i++) heap.tryAllocate(100_000).close();
  assert(heap.handle.data.byteLength < MIB);
  const refuse = () => {
    throw new RangeError("grow failed");
  };
  await withFake(SharedArrayBuffer.prototype, "grow", refuse, () => {
    assertThrows(() => heap.tryAllocate(64 * MIB), RangeError, "out of memory");
  });
  heap.tryAllocate(2 ** 30).close();
  assertEquals(heap.usage(), EMPTY);
});

test("blocks of any one size fill half of a heap, whatever it has held before", () => {
  const random = seededRandom(1);
  for (const maxBytes of [MIB, 3 * MIB + 5, 16 * MIB, 17 * MIB, 100 * MIB]) {
    const used = SharedHeap.create({ maxBytes });
    const edges = [4096, 4097, 15 * 4096 + 1, 65_537, maxBytes >> 1, (maxBytes >> 2) + 1];
    const others = Array.from(
      { length: 8 },
      () => Math.floor(4096 * (maxBytes / 8192) ** random()),
    );
    for (const length of [...edges, ...others]) {
      const [count, again] = [SharedHeap.create({ maxBytes }), used].map((heap) => {
        const blocks = fill(heap, length);
        closeAll(blocks);
        return blocks.length;
      });
      assert((count + 1) * length >= maxBytes / 2, `${count} of ${length} in ${maxBytes}`);
      assertEquals(again, count, `${length} in ${maxBytes}`);
    }
    used.tryAllocate(maxBytes).close();
  }
});

test("random sizes and lifetimes agree with a model", () => {
  for (let seed = 1; seed <= 8; seed++) {
    const random = seededRandom(seed);
    const maxBytes = Math.floor(MIB * 40 ** random());
    const heap = SharedHeap.create({ maxBytes });
    /** Each open reference, with the range that it shares with its clones. */
    const open = [];
    const ranges = new Set();
    const close = ({ block, range }) => {
      assertEquals([block.bytes[0], block.bytes.at(-1)], [range.mark, range.mark], `seed ${seed}`);
      block.close();
      if (--range.references === 0) ranges.delete(range);
    };
    for (let step = 0; step < 4000; step++) {
      const [choice, index] = [random(), Math.floor(random() * open.length)];
      if (choice < (step % 1000 < 600 ? 0.55 : 0.2) || open.length === 0) {
        // Some heaps are full of large blocks before they have had a small one.
        const power = step < 100 && seed % 2 === 0 ? 1 - step * random() / 100 : random() ** 2;
        const block = heap.tryAllocate(Math.min(maxBytes, Math.ceil(maxBytes ** power)));
        assert(block !== undefined || ranges.size > 0, `seed ${seed}: an empty heap is full`);
        if (block === undefined) continue;
        const { bytes, bytes: { byteOffset: start, length } } = block;
        const range = { start, end: start + length, mark: step % 256, references: 1 };
        assert(start % 64 === 0 && range.end <= maxBytes, `seed ${seed}`);
        assert([...ranges].every((it) => it.end <= start || range.end <= it.start), `seed ${seed}`);
        bytes[0] = bytes[length - 1] = range.mark;
        ranges.add(range);
        open.push({ block, range });
      } else if (choice > 0.9) {
        const { block, range } = open[index];
        range.references++;
        open.push({ block: block.clone(), range });
      } else close(open.splice(index, 1)[0]);
      if (step % 200 > 0) continue;
      const usedBytes = [...ranges].reduce((sum, { start, end }) => sum + end - start, 0);
      assertEquals(heap.usage(), { blocks: ranges.size, usedBytes }, `seed ${seed}`);
    }
    open.forEach(close);
    heap.tryAllocate(maxBytes).close();
    assertEquals(heap.usage(), EMPTY);
  }
});

test("an allocation waits for room, and one that gives up has taken none", async ({ thread }) => {
  const heap = SharedHeap.create({ maxBytes: MIB });
  const blocks = fill(heap, MIB / 4);
  assertEquals(assertThrows(() => heap.allocateSync(1, { timeout: 2 })).name, "TimeoutError");
  assertEquals((await assertRejects(() => heap.allocate(1, { timeout: 2 }))).name, "TimeoutError");
  const controller = new AbortController();
  const aborted = heap.allocate(1, { signal: controller.signal });
  controller.abort(new Error("enough"));
  await assertRejects(() => aborted, Error, "enough");
  const [whole, small] = [heap.allocate(MIB), heap.allocate(100)];
  const elsewhere = (await thread(WORKER)).call("allocate", heap.handle, MIB);
  blocks.pop().close();
  closeAll([await small, ...blocks]);
  (await whole).close();
  await elsewhere;
  assertEquals(heap.usage(), EMPTY);
});

test("a revoked lease allocates no more, and its blocks go only with `exited`", async () => {
  const heap = SharedHeap.create({ maxBytes: MIB });
  const lease = heap.lease();
  const leased = SharedHeap.attach(lease.handle);
  assertThrows(() => leased.lease(), TypeError, "itself leased");
  const block = leased.tryAllocate(MIB);
  const waiting = leased.allocate(1);
  lease.revoke();
  await assertRejects(() => waiting, LeaseRevokedError);
  assertEquals(heap.usage().blocks, 1);
  lease.revoke({ exited: true });
  const successor = heap.tryAllocate(MIB);
  assertThrows(() => block.bytes, TypeError, "lease");
  block.close();
  assertEquals(heap.usage().blocks, 1);
  successor.close();
});

test("a block that is collected unclosed is reported once, and not freed", () => {
  const { stdout, stderr } = runProgram(new URL("./leak.ts", import.meta.url));
  assertEquals(stderr.match(/SharedBlock of \d+/g), ["SharedBlock of 111"]);
  assertMatch(stdout, /555/);
});

test("an empty region has room, although another thread's merge was overtaken", () => {
  const [buffer, whole] = [new SharedArrayBuffer(2 ** 16), 2 ** 20];
  const [mine, merger, other] = [0, 1, 2].map(() => {
    const memory = new Memory(buffer);
    return { memory, buddy: new Buddy(new Layout(memory, 0), whole, 12) };
  });
  const { compareAndSet } = Memory.prototype;
  other.buddy.release(other.buddy.allocate(4096), 4096);
  let [steps, small, offset] = [0, undefined, undefined];
  merger.memory.compareAndSet = (...args) => {
    const proceed = () => compareAndSet.apply(merger.memory, args);
    if (++steps === 1) small = other.buddy.allocate(4096);
    if (steps !== 2) return proceed();
    // It has seen that range, and takes its mark back in the middle of this thread's help.
    other.buddy.release(small, 4096);
    let [ownSteps, succeeded] = [0, false];
    mine.memory.compareAndSet = (...own) => {
      if (++ownSteps === 2) succeeded = proceed();
      return compareAndSet.apply(mine.memory, own);
    };
    offset = mine.buddy.allocate(whole);
    return succeeded;
  };
  assertEquals([merger.buddy.allocate(whole), offset], [NO_RANGE, 0]);
});
