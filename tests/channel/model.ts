/**
 * Random programs of awaited and un-awaited calls, aborts and closes on two objects of one channel.
 * The model is the list of messages that the calls say they have sent, and the list that they say
 * they have received. Each object's messages must be in both exactly once, and in call order.
 */

import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { codecs, select, SharedChannel } from "../../mod.ts";
import { eventLoop } from "../../src/runtime/event_loop.ts";
import { ALGORITHMS, drain, ONE_TO_ONE, range } from "../support/channels.ts";
import { withFake } from "../support/test.ts";

const SENDS = ["send", "sendMany", "trySend"];
const RECEIVES = ["receive", "receiveMany", "next", "tryReceive"];
const OTHERS = ["select", "flush", "abort", "microtask", "turn", "busy"];

const command = fc.record({
  name: fc.oneof(
    { weight: 60, arbitrary: fc.constantFrom(...SENDS, ...RECEIVES, ...OTHERS) },
    { weight: 1, arbitrary: fc.constantFrom("close", "fail") },
  ),
  object: fc.nat(1),
  /** Which signal it has or aborts. 2 is none. */
  signal: fc.nat(2),
  timeout: fc.constantFrom(undefined, undefined, undefined, 0, 1),
  size: fc.integer({ min: 1, max: 4 }),
  awaited: fc.boolean(),
});

const program = fc.record({
  algorithm: fc.constantFrom(...ALGORITHMS),
  codec: fc.constantFrom("int32", "value"),
  capacity: fc.integer({ min: 1, max: 3 }),
  commands: fc.array(command, { maxLength: 60, size: "max" }),
});

const turn = () => new Promise((resolve) => eventLoop.afterTurn(resolve));

async function microtasks() {
  for (let i = 0; i < 12; i++) await undefined;
}

class Run {
  /** Each is `{ kind, object, signal, sent, received, settledAt, error }`. */
  calls = [];
  skew = 0;
  #controllers = [new AbortController(), new AbortController()];
  #iterators = [];
  #ids = 0;
  #clock = 0;

  constructor({ algorithm, codec, capacity }) {
    const channel = SharedChannel.create({
      algorithm,
      capacity,
      codec: codec === "value" ? undefined : codecs[codec],
    });
    this.objects = [channel, SharedChannel.attach(channel.handle)];
    this.oneToOne = ONE_TO_ONE.includes(algorithm);
  }

  async perform({ name, object, signal, timeout, size, awaited }) {
    const kind = SENDS.includes(name) ? "send" : RECEIVES.includes(name) ? "receive" : name;
    if (this.oneToOne) object = Number(kind === "receive" || kind === "select");
    const channel = this.objects[object];
    if (name === "microtask") return await undefined;
    if (name === "turn") return await turn();
    if (name === "busy") return void (this.skew += 3);
    if (name === "abort") return await this.#abort(signal % 2);
    if (name === "close" || name === "fail") {
      return channel.close(name === "fail" ? name : undefined);
    }

    if (name === "flush") await microtasks(); // So that it is known which sends are pending.
    const call = { kind, name, object, signal, sent: [], received: [] };
    const options = { signal: this.#controllers[signal]?.signal, timeout };
    const values = kind === "send"
      ? range(name === "sendMany" ? size : 1).map(() => this.#ids++)
      : [];
    const earlier = this.calls.filter((other) => other.kind === "send" && other.object === object);
    const progress = { sent: 0 };
    const target = new Array(size);
    const [start, succeed] = {
      send: [() => channel.send(values[0], options), () => progress.sent = 1],
      trySend: [() => channel.trySend(values[0]), (sent) => progress.sent = Number(sent)],
      sendMany: [
        () => channel.sendMany(values, { ...options, progress }),
        (count) => assertEquals([count, progress.sent], [size, size]),
      ],
      receive: [() => channel.receive(options), (value) => call.received = [value]],
      tryReceive: [() => channel.tryReceive(), (value) => call.received = [value ?? []].flat()],
      receiveMany: [
        () => channel.receiveMany(target, options),
        (count) => call.received = target.slice(0, count),
      ],
      next: [
        () => this.#iterator(object, signal).next(),
        ({ done, value }) => call.received = done ? [] : [value],
      ],
      select: [() => select([channel], options), ({ value }) => call.received = [value]],
      flush: [
        () => channel.flush(options),
        () => call.flushed = earlier.filter((send) => send.pendingAt?.has(call)),
      ],
    }[name];
    for (const send of earlier) if (send.waiting) (send.pendingAt ??= new Set()).add(call);
    this.calls.push(call);
    let outcome;
    try {
      outcome = Promise.resolve(start());
    } catch (error) {
      outcome = Promise.reject(error);
    }
    call.waiting = kind === "send" && name !== "trySend" && !channel.closed;
    const end = () => {
      call.settledAt = ++this.#clock;
      call.waiting = false;
      call.sent = values.slice(0, progress.sent);
    };
    call.done = outcome.then((result) => (succeed(result), end()), (error) => {
      call.error = error;
      end();
    });
    // A call that nothing can finish is awaited for two turns only.
    if (awaited) await Promise.race([call.done, turn().then(turn)]);
  }

  #iterator(object, signal) {
    return this.#iterators[2 * signal + object] ??= this.objects[object][Symbol.asyncIterator]();
  }

  async #abort(signal) {
    await microtasks();
    const pending = this.calls.filter((call) => call.signal === signal && !call.settledAt);
    for (const call of pending) call.abortedWhilePending = true;
    for (const object of [0, 1]) {
      this.#iterators[2 * signal + object]?.return();
      this.#iterators[2 * signal + object] = undefined;
    }
    this.#controllers[signal].abort("stop");
    this.#controllers[signal] = new AbortController();
  }
}

function assertAscending(numbers, what) {
  assertEquals(numbers, numbers.toSorted((a, b) => a - b), `${what} are out of order`);
}

function check({ calls }, rest) {
  const received = [...calls.flatMap((call) => call.received), ...rest];
  assertEquals(received.toSorted((a, b) => a - b), calls.flatMap((call) => call.sent));
  for (const call of calls) {
    const { name, error, abortedWhilePending, flushed = [] } = call;
    assert(
      error === undefined || error === "stop" || /^(ChannelClosed|Timeout)/.test(error.name),
      error,
    );
    if (abortedWhilePending && name !== "flush") {
      assert(
        call.received.length === 0 && (error !== undefined || name === "next"),
        "a late effect",
      );
    }
    assert(
      flushed.every((send) => send.error?.name !== "ChannelClosedError"),
      "a flush hid a loss",
    );
  }
  const senderOf = new Map(calls.flatMap(({ sent, object }) => sent.map((id) => [id, object])));
  for (const object of [0, 1]) {
    const own = (kind) => calls.filter((call) => call.kind === kind && call.object === object);
    const ids = [...own("receive").flatMap((call) => call.received), ...rest];
    for (const sender of [0, 1]) {
      assertAscending(ids.filter((id) => senderOf.get(id) === sender), "messages");
    }
    for (const kind of ["send", "receive"]) {
      const effective = own(kind).filter(({ name, error, sent, received }) =>
        !name.startsWith("try") && error === undefined && sent.length + received.length > 0
      );
      assertAscending(effective.map((call) => call.settledAt), `${kind} calls`);
    }
  }
}

async function execute(settings) {
  const run = new Run(settings);
  const { now } = eventLoop;
  // Time leaps where the program is busy, so that turns come due.
  await withFake(eventLoop, "now", () => now() + run.skew, async () => {
    for (const each of settings.commands) await run.perform(each);
    run.objects[0].close();
    const rest = [];
    // Pending flushes end only when the channel is empty, and pending receives go first.
    await Promise.all(run.calls.filter(({ kind }) => kind !== "flush").map((call) => call.done));
    rest.push(...drain(run.objects[1]));
    await Promise.all(run.calls.map((call) => call.done));
    check(run, rest);
  });
}

export function checkModel(numRuns, seed) {
  return fc.assert(fc.asyncProperty(program, execute), { numRuns, seed, timeout: 20_000 });
}
