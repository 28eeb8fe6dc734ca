// The type-level checks act when `deno check` reads this file.

import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { it } from "node:test";
import {
  Arena,
  type ChannelHandle,
  codecs,
  selectSync,
  type SharedBlock,
  SharedBroadcast,
  SharedChannel,
  Subscription,
} from "../mod.ts";
import type { Buffer } from "node:buffer";
import type { currentTask, serve, TaskContext, WorkerPool } from "../src/pool/mod.ts";

it("a message's type follows from the codec, through the handle and through select", () => {
  const log = SharedChannel.create({
    capacity: 1,
    codec: codecs.struct({ id: "uint32", msg: "string" }),
  });
  const jobs = SharedChannel.create({ capacity: 1, codec: codecs.json<number[]>() });
  type Entry = { id: number; msg: string };
  assertType<IsExact<typeof jobs.handle, ChannelHandle<number[]>>>(true);
  const nothing = SharedChannel.attach(log.handle).tryReceive();
  assertType<IsExact<typeof nothing, Entry | undefined>>(true);
  // @ts-expect-error: a handle of one type does not open as another.
  SharedChannel.attach<string>(jobs.handle);

  jobs.trySend([1]);
  const selected = selectSync([log, jobs], { timeout: 0 });
  if (selected.index === 1) assertType<IsExact<typeof selected.value, number[]>>(true);
  assertEquals([nothing, selected.value], [undefined, [1]]);
});

it("without a codec, a message's type is the one given, or else unknown", () => {
  const events = SharedChannel.create<{ at: Date }>({ capacity: 1 });
  const anything = SharedChannel.create({ capacity: 1 });
  assertType<IsExact<typeof events.handle, ChannelHandle<{ at: Date }>>>(true);
  assertType<IsExact<typeof anything, SharedChannel<unknown>>>(true);
  assertEquals([events.trySend({ at: new Date(0) }), anything.trySend(1n)], [true, true]);
});

it("a broadcast's type reaches its subscriptions, their handles and select", () => {
  const ticks = SharedBroadcast.create({ capacity: 1, codec: codecs.json<number[]>() });
  const frames = SharedChannel.create<{ pixels: SharedBlock }>({ capacity: 1 });
  const subscription = Subscription.attach(SharedBroadcast.attach(ticks.handle).subscribe().handle);
  assertType<IsExact<ReturnType<typeof subscription.receiveSync>, number[]>>(true);
  // @ts-expect-error: a broadcast's handle is no channel's.
  const _wrong = () => SharedChannel.attach(ticks.handle);

  ticks.trySend([1]);
  const selected = selectSync([frames, subscription], { timeout: 0 });
  if (selected.index === 1) assertType<IsExact<typeof selected.value, number[]>>(true);
  assertEquals(selected.value, [1]);
});

it("any bytes can be sent, and those received fit the web's APIs", async () => {
  const channel = SharedChannel.create({ capacity: 2, codec: codecs.bytes });
  const structs = SharedChannel.create({ capacity: 1, codec: codecs.struct({ data: "bytes" }) });
  const data: Uint8Array = new Uint8Array(new SharedArrayBuffer(2));
  const plain: SharedChannel<Uint8Array> = channel;
  assertEquals([plain.trySend(data), structs.trySend({ data })], [true, true]);
  const parts = [await SharedChannel.attach(channel.handle).receive(), structs.receiveSync().data];
  assertEquals(new Blob(parts).size, 4);
});

it("an arena's field types follow from its schema", () => {
  const arena = Arena.create({ capacity: 1, fields: { big: "bigint64", next: "link" } });
  const [big, value] = [arena.get(1, "big"), arena.get(1, "value")] as const;
  assertType<IsExact<[typeof big, typeof value], [bigint, number]>>(true);
  assertType<IsExact<Parameters<typeof arena.load>[1], "next">>(true);
  assertEquals([big, value], [0n, 0]);
});

/** Only type-checked: `serve` runs in workers alone. */
export async function poolTypes(
  define: typeof serve,
  create: typeof WorkerPool.create,
): Promise<void> {
  const tasks = define({
    add: (a: number, b: number) => a + b,
    read(path: string): Promise<string> {
      assertType<IsExact<typeof this.signal, AbortSignal>>(true);
      return Promise.resolve(path);
    },
    async *rows(from: number) {
      while (!this.aborted) yield { id: from++ };
    },
    [Symbol.dispose]() {},
  });
  await using pool = create<typeof tasks>({ worker: () => new Worker("", { type: "module" }) });
  const pair = [1, 2] as const;
  const results = [
    pool.call.add(1, 2),
    pool.run("read", ["a"], { timeout: 1 }),
    pool.runSync("read", ["a"]),
    pool.map("read", ["a"]),
    pool.stream("rows", [1]),
    pool.each("add", pair),
  ] as const;
  type Expected = readonly [
    Promise<number>,
    Promise<string>,
    string,
    AsyncIterableIterator<string>,
    AsyncIterableIterator<{ id: number }>,
    Promise<number[]>,
  ];
  assertType<IsExact<typeof results, Expected>>(true);
  // @ts-expect-error: there is no such task.
  pool.run("subtract", [1, 2]);
  // @ts-expect-error: an argument is missing.
  pool.call.add(1);
  // @ts-expect-error: an item is one argument.
  pool.map("add", [1, 2]);

  const late = define(async (data: { url: string }) => {
    const url = await Promise.resolve(data.url);
    return {
      query(limit: number) {
        return this.aborted ? [] : [url.slice(limit)];
      },
    };
  });
  const rows = create<typeof late>({ worker: "" }).call.query(1);
  assertType<IsExact<typeof rows, Promise<string[]>>>(true);
  const untyped = create({ worker: "" });
  const anything = [untyped.call.anything(1, 2), untyped.map("anything", [1])] as const;
  assertType<IsExact<typeof anything, readonly [Promise<unknown>, AsyncIterableIterator<unknown>]>>(
    true,
  );
}

/** The same for what a server uses. */
export async function serverTypes(
  define: typeof serve,
  create: typeof WorkerPool.create,
  current: typeof currentTask,
): Promise<void> {
  const host = { loadUser: (id: number) => Promise.resolve({ id, name: "" }) };
  type Task = TaskContext<typeof host, string>;
  type Tree = { children: Tree[]; label?: string };
  const tasks = define({
    async greet(this: Task, id: number) {
      // @ts-expect-error: an id is a number.
      this.host.loadUser("1");
      return this.context + (await this.host.loadUser(id)).name;
    },
    arrow: () => current<typeof host>().host.loadUser(1),
    parse: (file: { parts: Buffer[] }) => file.parts.length,
    read: (path: string | Buffer | Uint8Array) => ({ bytes: path as Buffer }),
    walk: (tree: Tree, blob?: Blob) => [tree, blob] as const,
    *rows() {
      yield 1;
    },
  }, { around: (task: Task, run) => task.context.length > 0 && run() });
  const pool = create<typeof tasks>({ worker: "", host, context: () => "trace" });
  // @ts-expect-error: the tasks need another function.
  create<typeof tasks>({ worker: "", host: { loadUser: (id: string) => id } });
  // @ts-expect-error: they need another context.
  create<typeof tasks>({ worker: "", context: () => 1 });
  // @ts-expect-error: there is no such priority.
  pool.run("greet", [1], { priority: "urgent" });
  // @ts-expect-error: a Buffer would not arrive as one.
  pool.call.parse({ parts: [] });
  // @ts-expect-error: it is no generator.
  pool.stream("arrow", []);

  await using session = await pool.session({ key: 1 });
  // @ts-expect-error: a session has its worker.
  session.run("greet", [1], { key: 1 });
  const results = [
    session.call.greet(1),
    session.stream("rows", [], { runTimeout: 1 }),
    pool.runSync("read", ["a"], { key: "a" }).bytes,
    pool.call.walk({ children: [] }),
  ] as const;
  type Expected = readonly [
    Promise<string>,
    AsyncIterableIterator<number>,
    Uint8Array,
    Promise<readonly [Tree, Blob | undefined]>,
  ];
  assertType<IsExact<typeof results, Expected>>(true);
}
