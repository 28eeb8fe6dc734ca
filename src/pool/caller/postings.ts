/**
 * Gets the arguments that only `postMessage` can carry to a worker, without this thread's event loop
 * if that can be done: its caller may well block until the task has begun.
 *
 * - If a worker is free, the call is *assigned* to it, past the lanes, and its arguments posted at once.
 *   Moved buffers go through its `BufferPort`, once it has one.
 * - If one soon will be, or copies cost little, each that could take the call is posted one in advance.
 * - Otherwise the worker that claims the call asks for them.
 */

import { Tuple } from "../../codecs/value/encoder.ts";
import { byteLengthOf } from "../../codecs/views.ts";
import { detach } from "../protocol/detach.ts";
import { EACH, IN_SESSION } from "../protocol/memory.ts";
import { ARGUMENTS, ASSIGN, NO_ID } from "../protocol/messages.ts";
import { isUnique } from "../protocol/packer.ts";
import { transferOf } from "../protocol/post_format.ts";
import { LOADING, SERVING } from "../protocol/worker_status.ts";
import { type Call, CLAIMED, ENDED, QUEUED, RUNNING } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Lane } from "./lane.ts";
import { ACTIVE, FENCED, type WorkerHandle } from "./worker_handle.ts";

/** Limits on the calls that are posted in advance, and on the copies of one's moved buffers. */
const MAX_AHEAD = 64;
const MAX_COPIED_BYTES = 64 * 2 ** 20;
/** What an `ASSIGN` record takes of a ring. */
const ASSIGN_BYTES = 48;

/** An out-of-band message that a worker may have. One that did not listen yet may have lost it. */
export interface Posting {
  readonly worker: WorkerHandle;
  readonly isSure: boolean;
}

export class Postings {
  readonly #dispatcher: Dispatcher;
  readonly #ahead = new Set<Call>();

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  /**
   * Takes from its owner what a call moves, or throws. Unless it `mayRunAgain`, that can go straight to
   * a free worker, which is then the call's. So nothing after this may refuse such a call.
   */
  take(call: Call, lane: Lane, mayRunAgain: boolean): void {
    const action = `call ${call.name}`;
    const terms = call.terms!;
    const outOfBand = terms.outOfBand!;
    this.#dispatcher.sweep();
    const worker = mayRunAgain ? undefined : this.findFree(lane, outOfBand.bytes.length);
    if (!worker?.mailbox.sendAhead(action, outOfBand)) return detach(action, outOfBand);
    this.#dispatcher.number(call);
    call.worker = worker;
    terms.outOfBand = undefined;
    worker.mailbox.sendInRing(ARGUMENTS, NO_ID, call.order, outOfBand);
  }

  /** Gives a call to a free worker. */
  assign(call: Call, lane: Lane, worker: WorkerHandle): void {
    const dispatcher = this.#dispatcher;
    call.lane = lane;
    dispatcher.table.add(call);
    dispatcher.onClaim(call, worker.memory.number);
    worker.assigned = call;
    const terms = dispatcher.packer.pack(new Tuple([call.task, call.flags])) as Uint8Array;
    if (call.terms!.outOfBand === undefined) {
      call.state = RUNNING; // What was moved dies with its worker.
      return worker.mailbox.sendInRing(ASSIGN, call.id, call.order, terms);
    }
    worker.mailbox.note(ASSIGN, call.id, call.order, terms); // The out-of-band message wakes it.
    this.deliver(worker, call);
  }

  /** For a call that has entered a lane. */
  postAhead(call: Call): void {
    const { size, sizes, workers } = this.#dispatcher;
    const { transfer } = call.terms!.outOfBand!;
    const recipients = call.lane.owner === undefined ? sizes.workers : 1;
    const isNext = size <= sizes.workers * sizes.concurrency;
    const isCheap = transfer.length === 0 && (recipients === 1 || this.#ahead.size < recipients);
    if (!isNext && !isCheap) return;
    if (this.#ahead.size >= MAX_AHEAD || transfer.some(isUnique)) return;
    if (call.terms!.originals !== undefined) return; // Another run would name other blocks.
    const bytes = transfer.reduce((sum, buffer) => sum + byteLengthOf(buffer), 0);
    if (bytes * recipients > MAX_COPIED_BYTES) return;
    this.#ahead.add(call);
    call.whenEnded(() => this.#ahead.delete(call));
    for (const worker of workers) this.#offer(worker, call);
  }

  /** For a worker that has just been sent its memory. */
  catchUp(worker: WorkerHandle): void {
    for (const call of this.#ahead) if (call.state <= QUEUED) this.#offer(worker, call);
  }

  /** Posts the arguments to the worker that has the call, unless that has been done. */
  deliver(worker: WorkerHandle, call: Call): void {
    const terms = call.terms!;
    if (worker.state === FENCED || call.state !== CLAIMED) return;
    if (terms.postings?.some((posting) => posting.worker === worker && posting.isSure)) return;
    const { transfer } = terms.outOfBand!;
    if (transfer.some(isUnique)) terms.retries = 0;
    const moves = transfer.length > 0 && terms.retries === 0 && call.lane.kind !== EACH;
    try {
      this.#post(worker, call, moves);
    } catch (error) {
      return this.#dispatcher.abort(call, error);
    }
    if (!moves) return;
    // What was moved dies with its worker, so the call cannot run elsewhere.
    terms.outOfBand = undefined;
    call.state = RUNNING;
    worker.connect();
  }

  /** Hears that the worker has used up one out-of-band message, and that the task begins. */
  onReceived(worker: WorkerHandle, call: Call): void {
    const { postings } = call.terms!;
    if (call.state === CLAIMED) call.state = RUNNING;
    if (worker.assigned === call) worker.assigned = undefined;
    this.#ahead.delete(call);
    postings?.splice(postings.findIndex((posting) => posting.worker === worker), 1);
  }

  /**
   * The one with the fewest calls of those that have a permit to spare, and no older call to take. Its
   * ring must have room for the assignment and `bytes` more, or a later call could overtake this one.
   * The lanes must have been swept.
   */
  findFree({ kind, owner }: Lane, bytes: number = 0): WorkerHandle | undefined {
    const { lanes, sizes, workers } = this.#dispatcher;
    const inSession = kind === IN_SESSION;
    if (!inSession && lanes.some(({ length }) => length > 0)) return undefined;
    let best: WorkerHandle | undefined;
    for (const worker of owner === undefined ? workers : [owner]) {
      const isOpen = inSession
        ? worker.calls === 0
        : worker.calls < sizes.concurrency && (worker.reservation?.state ?? ENDED) === ENDED;
      if (
        isOpen && worker.state === ACTIVE && !worker.asksToRetire &&
        worker.mailbox.takesAtOnce(bytes + ASSIGN_BYTES) &&
        (inSession ? worker.lanes[kind].length : worker.waiting) === 0 &&
        worker.calls < (best?.calls ?? Infinity) && worker.memory.status.phase === SERVING
      ) best = worker;
    }
    return best;
  }

  #offer(worker: WorkerHandle, call: Call): void {
    if (worker.state !== ACTIVE || (call.lane.owner ?? worker) !== worker) return;
    try {
      this.#post(worker, call, false);
    } catch { /* The worker will ask, and the call fail then. */ }
  }

  #post(worker: WorkerHandle, call: Call, moves: boolean): void {
    const { order } = call;
    const terms = call.terms!;
    const outOfBand = terms.outOfBand!;
    const isSure = worker.memory.status.phase !== LOADING;
    worker.post({ type: "arguments", order, outOfBand }, moves ? transferOf(outOfBand) : []);
    if (terms.postings === undefined) call.whenEnded(() => this.#forget(call));
    (terms.postings ??= []).push({ worker, isSure });
  }

  #forget({ terms, order }: Call): void {
    for (const worker of new Set(terms!.postings!.map(({ worker }) => worker))) {
      if (worker.state !== FENCED) worker.post({ type: "arguments", order, outOfBand: undefined });
    }
  }
}
