/** What the tests do on the page. Each scenario returns what it saw, for the test to judge. */

import * as library from "../../../mod.ts";
import { msgpack } from "../../../src/codecs/msgpack.ts";
import { call, thrownBy } from "./calls.ts";
import { poolScenarios } from "./pool.ts";
import { fromWire, toWire } from "./wire.ts";

const { codecs, select, selectSync, SharedBroadcast, SharedChannel, SharedHeap } = library;

const create = (codec, options) => SharedChannel.create({ capacity: 7, codec, ...options });
const startWorker = () => new Worker(new URL("worker.ts", import.meta.url), { type: "module" });
const inWorker = (name, ...args) => call(startWorker(), name, ...args);
const failureOf = (promise) => promise.then(() => "nothing", (e) => `${e.name}: ${e.message}`);

let workletPort;

async function inWorklet(name, ...args) {
  if (workletPort === undefined) {
    const audio = new AudioContext();
    await audio.audioWorklet.addModule(new URL("worklet.ts", import.meta.url));
    const node = new AudioWorkletNode(audio, "probe");
    node.connect(audio.destination);
    workletPort = node.port;
  }
  return call(workletPort, name, ...args);
}

async function echo(codec, values, algorithm) {
  const [there, back] = [create(codec, { algorithm }), create(codec, { algorithm })];
  const [received] = await Promise.all([
    Array.fromAsync(back),
    inWorker("echo", there.handle, back.handle),
    there.sendMany(values).then(() => there.close()),
  ]);
  return received;
}

function makeErrors() {
  class Full extends Error {
    name = "Full";
  }
  const errors = [new RangeError("too far")];
  try {
    null.property;
  } catch (fromTheEngine) {
    errors.push(fromTheEngine);
  }
  return [...errors, new Full("no room")];
}

const scenarios = {
  ...poolScenarios,

  inWorklet,
  echo: (codec, values, algorithm) => echo(codecs[codec], values, algorithm),
  echoJson: (values) => echo(codecs.json(), values),
  echoStruct: (schema, values) => echo(codecs.struct(schema), values),

  async echoBytes(codec, lengths) {
    const received = await echo(codecs[codec], lengths.map((n) => new Uint8Array(n).fill(65)));
    return received.map((bytes) => new TextDecoder().decode(bytes)); // It refuses shared views.
  },

  async invertBlocks(lengths) {
    const heap = SharedHeap.create({ maxBytes: 2 ** 24 });
    const [there, back] = [0, 1].map(() => create(codecs.value(), { heap }));
    for (const length of lengths) {
      const block = await heap.allocate(length);
      block.bytes.fill(5);
      await there.send(block);
    }
    there.close();
    await inWorker("invert", there.handle, back.handle);
    const blocks = await Array.fromAsync(back);
    const seen = blocks.map(({ bytes }) => [bytes.length, bytes[0], bytes.at(-1)]);
    for (const block of blocks) block.close();
    return { seen, left: heap.usage().blocks };
  },

  async broadcast(count) {
    const source = SharedBroadcast.create({ capacity: 4 });
    const late = source.subscribe();
    const inWorkers = [0, 1].map(() =>
      inWorker("subscribe", source.subscribe({ lossless: true }).handle)
    );
    for (let n = 0; n < count; n++) await source.send(n);
    source.close();
    return {
      all: await Promise.all(inWorkers),
      kept: await Array.fromAsync(late),
      missed: late.missed,
    };
  },

  async echoLong(length) {
    const sent = [new Uint8Array(length).fill(9), { text: "aя".repeat(length / 4) }];
    const [bytes, { text }] = await echo(codecs.value(), sent);
    return [bytes.length, bytes.at(-1), text === sent[1].text];
  },

  async echoRich(text) {
    const rows = Array.from({ length: 20 }, (_, id) => ({ id, big: 2n ** 70n }));
    const sent = { rows, at: new Date(5), map: new Map([[1n, text]]), view: Float32Array.of(0.5) };
    const [{ map, view, ...rest }] = await echo(msgpack(), [sent]);
    return { ...rest, map: [...map], view: [view.constructor.name, ...view] };
  },

  async echoValues(texts, algorithm) {
    const error = new RangeError("far", { cause: 1 });
    const sent = texts.flatMap((text) => Array(10).fill({ text, lone: `\ud800${text}`, error }));
    const received = await echo(undefined, sent, algorithm);
    return {
      texts: received.map(({ text }) => text),
      intact: received.every(({ text, lone, error: got }) =>
        lone === `\ud800${text}` && got instanceof RangeError && got.stack === error.stack
      ),
      refused: thrownBy(() => create().trySend({ node: document.body })),
    };
  },

  async echoErrors(withMsgpack) {
    const sent = makeErrors();
    const received = await echo(withMsgpack ? msgpack() : undefined, sent);
    const partsOf = ({ name, message, stack }) => ({ name, message, stack });
    return sent.map((error, i) => ({ sent: partsOf(error), received: partsOf(received[i]) }));
  },

  echoWithoutWaitAsync(values) {
    delete Atomics.waitAsync;
    return echo(codecs.int32, values);
  },

  async manyToMany(algorithm, each) {
    const channel = create(codecs.int32, { algorithm });
    const received = Promise.all([0, 1].map(() => inWorker("collect", channel.handle)));
    await Promise.all([0, each].map((n) => inWorker("count", channel.handle, n, n + each)));
    channel.close();
    return received;
  },

  queues: (names) =>
    names.map((name) => {
      const queue = library[name].create({ capacity: 2 });
      return [queue.tryEnqueue(-5), library[name].attach(queue.handle).tryDequeue()];
    }),

  block() {
    const channel = create(codecs.int32);
    channel.trySend(1);
    const errors = {
      send: thrownBy(() => channel.sendSync(2)),
      sendMany: thrownBy(() => channel.sendManySync([2])),
      receive: thrownBy(() => channel.receiveSync()),
      receiveMany: thrownBy(() => channel.receiveManySync([0])),
      flush: thrownBy(() => channel.flushSync()),
      select: thrownBy(() => selectSync([channel])),
      "for await": thrownBy(() => [...channel]),
    };
    return { errors, size: channel.size };
  },

  async giveUp() {
    const channel = create(codecs.int32);
    const errors = await Promise.all([
      failureOf(channel.receive({ timeout: 5 })),
      failureOf(channel.receive({ signal: AbortSignal.timeout(5) })),
      failureOf(select([channel], { timeout: 5 })),
    ]);
    channel.trySend(1);
    return { errors, left: await channel.receive() };
  },

  async select(each) {
    const channels = [create(codecs.int32), create(codecs.float64, { algorithm: "spsc" })];
    const received = [[], []];
    for (const channel of channels) inWorker("count", channel.handle, 0, each);
    for (let i = 0; i < 2 * each; i++) {
      const { index, value } = await select(channels);
      received[index].push(value);
    }
    return received;
  },

  selectInWorker() {
    const channels = [create(codecs.int32), create(codecs.string)];
    const selected = inWorker("select", ...channels.map((channel) => channel.handle));
    channels[1].trySend("second");
    return selected;
  },

  async streams(text) {
    const [there, back] = [create(codecs.bytes), create(codecs.bytes)];
    const [received] = await Promise.all([
      new Response(back.readable().pipeThrough(new DecompressionStream("gzip"))).text(),
      inWorker("echo", there.handle, back.handle),
      new Blob([text]).stream().pipeThrough(new CompressionStream("gzip")).pipeTo(there.writable()),
    ]);
    return received;
  },

  async abortStream(reason) {
    const channel = create(codecs.int32, { capacity: 1 });
    const writer = channel.writable().getWriter();
    await writer.write(1);
    await Promise.allSettled([writer.write(2), writer.abort(new Error(reason))]);
    const reader = channel.readable().getReader();
    return [(await reader.read()).value, await failureOf(reader.read())];
  },

  async flush() {
    const channel = create(codecs.int32);
    channel.trySendMany([1, 2, 3]);
    inWorker("collect", channel.handle);
    await channel.flush();
    return channel.size;
  },

  async busyLoop() {
    const channel = create(codecs.int32);
    setTimeout(() => channel.close("the timer ran"));
    while (!channel.closed && channel.trySend(1)) await channel.receive();
    return thrownBy(() => channel.trySend(1));
  },

  crash() {
    const channel = create(codecs.int32);
    const worker = startWorker();
    channel.tie(worker);
    call(worker, "crash");
    return failureOf(channel.receive());
  },

  async rejectInHandler() {
    const channel = create(codecs.int32);
    const worker = startWorker();
    await call(worker, "rejectInHandler", channel.handle);
    worker.postMessage(null);
    return await failureOf(channel.receive());
  },

  tieToMissing() {
    const channel = create(codecs.int32);
    channel.tie(new Worker("/missing.js", { type: "module" }));
    return failureOf(channel.receive());
  },

  revoke() {
    const lease = create(codecs.int32).lease();
    const error = inWorker("receiveError", lease.handle);
    lease.revoke();
    return error;
  },

  async play(length) {
    const channel = create(codecs.float32, { capacity: 4410, algorithm: "spsc" });
    inWorker("ramp", channel.handle, length);
    return await inWorklet("record", channel.handle);
  },

  async relayInWorklet(codec, value, algorithm) {
    const [there, back] = [0, 1].map(() => create(codecs[codec], { algorithm }));
    there.trySend(value);
    await inWorklet("relay", there.handle, back.handle);
    return back.tryReceive();
  },

  create: () => ({
    isolated: crossOriginIsolated,
    errors: [
      thrownBy(() => create(codecs.int32)),
      thrownBy(() => library.MichaelScottQueue.create({ capacity: 1 })),
      thrownBy(() => library.TreiberStack.create({ capacity: 1 })),
    ],
  }),

  evaluate: () => thrownBy(() => new Function("")),
};

// From a timer, because CSP does not apply to code that the debugger calls directly.
globalThis.run = async (request) => {
  await new Promise((resolve) => setTimeout(resolve));
  const [name, ...args] = fromWire(request);
  return toWire(await scenarios[name](...args));
};
