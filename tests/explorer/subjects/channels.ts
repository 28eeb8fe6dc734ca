/**
 * The calls of a script on channels. A scenario gives `algorithm`, `codec` and `capacity`, and may
 * give the number of `channels`, their byte limits, and the thread whose handle is `leased`. Async
 * calls have a timeout, and a signal unless the scenario is `unabortable`. A thread has one writable
 * stream, to which the scenario may give `preventClose`.
 */

import { CHUNK_BYTES, SHORT_BYTES } from "../checker/contract.ts";
import { ABORTED, CLOSED, FAILED, NONE, OK, REVOKED, ROLE_HELD, TORN } from "../checker/script.ts";
import { payloads } from "./payloads.ts";

const BATCH_TYPES = { int32: Int32Array, float64: Float64Array, bytes: Array, value: Array };

/** The reason of every abort and failure. */
const ABORT = "abort";

function endOf({ reason }) {
  if (reason === undefined) return CLOSED;
  return reason === ABORT ? FAILED : TORN;
}

function resultsOf(error, values, sent = 0) {
  if (error.name === "LeaseRevokedError") return [REVOKED];
  if (/already has its one/.test(error.message)) return [ROLE_HELD];
  const aborted = error === ABORT || error.name === "TimeoutError";
  if (!aborted && error.name !== "ChannelClosedError") throw error;
  const end = aborted ? ABORTED : endOf(error);
  return values.length > 0 ? [sent, end] : [end];
}

class Subject {
  #setting;
  #channels;
  #controller;
  #iterator;
  #reader;
  #writer;
  #writerAborted = false;
  #served = false;

  constructor(setting, handles) {
    this.#setting = setting;
    this.#channels = handles.map((handle) => setting.library.SharedChannel.attach(handle));
  }

  perform({ method, target, messages, size }) {
    const values = messages.map(this.#setting.valueOf);
    try {
      return this[method](this.#channels[target], values, size) ?? [];
    } catch (error) {
      return resultsOf(error, values, error.sent);
    }
  }

  start({ method, target, messages, size }) {
    const values = messages.map(this.#setting.valueOf);
    const progress = { sent: 0 };
    const { signal } = this.#setting.unabortable ? {} : this.#controller ??= new AbortController();
    return this[method](this.#channels[target], { signal, timeout: 1000 }, values, size, progress)
      .catch((error) => resultsOf(error, values, progress.sent));
  }

  abort() {
    this.#controller?.abort(ABORT);
    this.#iterator?.return();
    this.#reader?.cancel();
    this.#controller = this.#iterator = this.#reader = undefined;
  }

  sendAsync(channel, options, [value]) {
    return channel.send(value, options).then(() => [1, OK]);
  }

  sendManyAsync(channel, options, values, _, progress) {
    return channel.sendMany(this.#setting.Batch.from(values), { ...options, progress })
      .then((sent) => [sent, OK]);
  }

  receiveAsync(channel, options) {
    return channel.receive(options).then((value) => [this.#got(value)]);
  }

  receiveManyAsync(channel, options, _, size) {
    const target = new this.#setting.Batch(size);
    return channel.receiveMany(target, options)
      .then((count) => Array.from(target.slice(0, count), this.#setting.idOf));
  }

  nextAsync(channel) {
    const iterator = this.#iterator ??= channel[Symbol.asyncIterator]();
    return iterator.next().then((step) => this.#stepOf(step, iterator !== this.#iterator));
  }

  readAsync(channel) {
    const reader = this.#reader ??= channel.readable({ preventClose: true }).getReader();
    return reader.read().then((step) => this.#stepOf(step, reader !== this.#reader));
  }

  writeAsync(channel, _, [value]) {
    return this.#writerOf(channel).write(value).then(() => {
      if (this.#writerAborted) throw new Error("A write went through after its stream's abort");
      return [1, OK];
    });
  }

  /** If a write has failed, only `closed` tells why. */
  closeStreamAsync(channel) {
    const writer = this.#writerOf(channel);
    return writer.close().catch(() => writer.closed).then(() => []);
  }

  /** A `turn` must come before it, so that the writes that are still pending are those that wait. */
  abortStreamAsync(channel) {
    this.#writerAborted = true;
    return this.#writerOf(channel).abort(ABORT).then(() => []);
  }

  #writerOf(channel) {
    const { preventClose } = this.#setting;
    return this.#writer ??= channel.writable({ preventClose }).getWriter();
  }

  selectAsync(_, options) {
    return this.#setting.library.select(this.#channels, options)
      .then(({ value, index }) => [this.#got(value), index]);
  }

  flushAsync(channel, options) {
    return channel.flush(options).then(() => []);
  }

  /** Ends the waits of other receivers, if this one has had the message that they wait for. */
  closeIfServed(channel) {
    if (this.#served) channel.close();
    return [Number(this.#served)];
  }

  #stepOf({ done, value }, left) {
    return [done ? left ? ABORTED : CLOSED : this.#got(value)];
  }

  #got(value) {
    this.#served = true;
    return this.#setting.idOf(value);
  }

  detach() {
    for (const channel of this.#channels) channel.detach();
  }

  send(channel, [value]) {
    return channel.trySend(value) ? [1, OK] : [0, NONE];
  }

  sendSync(channel, [value]) {
    channel.sendSync(value);
    return [1, OK];
  }

  forceSend(channel, [value]) {
    channel.forceSend(value);
    return [1, OK];
  }

  sendMany(channel, values) {
    const sent = channel.trySendMany(this.#setting.Batch.from(values));
    return [sent, sent === values.length ? OK : NONE];
  }

  sendManySync(channel, values) {
    return [channel.sendManySync(this.#setting.Batch.from(values)), OK];
  }

  receive(channel) {
    const value = channel.tryReceive();
    return [value === undefined ? NONE : this.#setting.idOf(value)];
  }

  receiveSync(channel) {
    return [this.#setting.idOf(channel.receiveSync())];
  }

  receiveMany(channel, _, size) {
    const target = new this.#setting.Batch(size);
    return Array.from(target.slice(0, channel.tryReceiveMany(target)), this.#setting.idOf);
  }

  receiveManySync(channel, _, size) {
    const target = new this.#setting.Batch(size);
    return Array.from(target.slice(0, channel.receiveManySync(target)), this.#setting.idOf);
  }

  selectSync() {
    const { value, index } = this.#setting.library.selectSync(this.#channels);
    return [this.#setting.idOf(value), index];
  }

  flushSync(channel) {
    channel.flushSync();
  }

  finishSync(channel) {
    channel.finishSync();
  }

  finishAgain(channel) {
    channel.finishSync();
  }

  finishAsync(channel) {
    return channel.finish().then(() => []);
  }

  close(channel) {
    channel.close();
  }

  fail(channel) {
    channel.close(ABORT);
  }

  revoke() {
    this.#setting.lease.revoke();
  }

  closed(channel) {
    return [Number(channel.closed)];
  }

  drained(channel) {
    return [Number(channel.drained)];
  }

  size(channel) {
    return [channel.size];
  }

  dropped(channel) {
    return [channel.dropped];
  }

  leaks() {
    return [this.#channels.reduce((sum, channel) => sum + channel.memoryUsage().heldBytes, 0)];
  }
}

/**
 * A lease's `revoke` cannot be sent to another thread. But equal memory grants equal leases, so each
 * thread takes the lease for itself and puts the memory back. The leader, who comes last, keeps it.
 */
function sharedLease(library, handle, keep) {
  const memory = new Uint8Array(handle.buffer);
  const saved = memory.slice();
  const lease = library.SharedChannel.attach(handle).lease();
  if (!keep) memory.set(saved);
  return lease;
}

export const channels = {
  create(library, scenario) {
    const { algorithm, capacity, maxMessageBytes = 64, byteBudget, spareChunks = 16 } = scenario;
    const codec = scenario.codec === "value"
      ? library.codecs.value()
      : library.codecs[scenario.codec];
    return Array.from({ length: scenario.channels ?? 1 }, () =>
      library.allocate({
        ...library.plan({
          algorithm,
          capacity,
          codec,
          maxMessageBytes,
          byteBudget,
          senders: scenario.senders,
        }),
        chunkBytes: CHUNK_BYTES,
        spareChunks,
        extentBytes: scenario.extentBytes ?? 0,
        spareCells: 4,
        shortBytes: Math.min(maxMessageBytes, scenario.shortBytes ?? SHORT_BYTES),
        caches: scenario.caches ?? 4,
        tableBytes: scenario.tableBytes ?? 256,
      }).handle);
  },

  /** A channel object caches positions and roles, so every schedule attaches anew. */
  prepare(library, scenario, handles, messages, isLeader) {
    const setting = {
      library,
      unabortable: scenario.unabortable,
      preventClose: scenario.preventClose,
      Batch: BATCH_TYPES[scenario.codec],
      ...payloads(library, scenario, messages),
    };
    if (scenario.leased !== undefined) setting.lease = sharedLease(library, handles[0], isLeader);
    return (script) => new Subject(setting, script.leased ? [setting.lease.handle] : handles);
  },
};
