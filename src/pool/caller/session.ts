/** A worker that is set aside for one caller: how it is got, and how it is given back. */

import { NO_ROOM } from "../../codecs/value/intern_table.ts";
import { eventLoop } from "../../runtime/event_loop.ts";
import { onDeadline } from "../../waiting/deadline.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { ABORT, STREAM } from "../protocol/messages.ts";
import { Call, DETACHED, type StreamCall } from "./call.ts";
import type { Core, Route } from "./core.ts";
import { closedError, fullError, lostSessionError } from "./errors.ts";
import { type SessionOptions, slotOf } from "./options.ts";
import type { WorkerHandle } from "./worker_handle.ts";

export const OPEN = "open a session";
/** How long a worker first waits for its calls to end. See `../worker/reservation.ts`. */
const FIRST_PATIENCE_MS = 50;
const MAX_PATIENCE_MS = 2 ** 30;
const RETRY_MS = 10;

/** A session that is still to be granted. */
interface Wish {
  readonly options: SessionOptions | undefined;
  onGrant(): void;
  /** The calls that waited for this thread in workers that have declined. */
  obstacles: Call[];
}

function waitsForCaller({ flags, terms }: Call): boolean {
  return (flags & STREAM) !== 0 || (terms?.requests ?? 0) > 0;
}

export class Session implements Route {
  readonly #core: Core;
  /** The call that has asked for the worker, and holds it until it is aborted. */
  #request: Call | undefined;
  #worker: WorkerHandle | undefined;
  /** Those that still count. */
  readonly #calls = new Set<Call>();
  #closed: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;
  #giveUp: ((reason: unknown) => void) | undefined;

  private constructor(core: Core) {
    this.#core = core;
  }

  static open(core: Core, options: SessionOptions | undefined): Promise<Session> {
    const session = new Session(core);
    let cancel: (() => void) | undefined;
    core.supervisor.demand.sessions++;
    core.onClose.add(session.#onPoolClose);
    return new Promise<Session>((resolve, reject) => {
      const giveUp = session.#giveUp = (reason) => {
        cancel?.();
        reject(reason);
        session.close();
      };
      cancel = options && onDeadline(OPEN, options, giveUp);
      const onGrant = (): void => (cancel?.(), resolve(session));
      session.#ask({ options, onGrant, obstacles: [] }, FIRST_PATIENCE_MS);
    });
  }

  admit(task: string): WorkerHandle {
    const worker = this.#worker!;
    const { maxPending } = this.#core.settings;
    if (this.#closed !== undefined) throw closedError(`call ${task}`, "closed", "session");
    if (worker.loss !== undefined) throw lostSessionError(task, worker.loss);
    // The calls that wait for its worker must not keep it from ending, so it has a limit of its own.
    if (this.#calls.size > maxPending) {
      this.#core.collect();
      const active = [...this.#calls].filter((call) => !(call as StreamCall).unread);
      if (active.length > maxPending) throw fullError(task, maxPending, "session");
    }
    return worker;
  }

  track(call: Call): void {
    this.#calls.add(call);
    call.whenLeft(() => {
      this.#calls.delete(call);
      if (this.#calls.size === 0) this.#onDrained?.();
    });
  }

  close(): Promise<void> {
    return this.#closed ??= new Promise<void>((resolve) => {
      if (this.#calls.size === 0) return resolve(this.#release());
      const stop = this.#core.endUnreadStreams((call) => this.#calls.has(call), "session");
      this.#onDrained = () => this.#core.hooks.defer(() => (stop(), resolve(this.#release())));
    });
  }

  readonly #onPoolClose = (): void => {
    if (this.#worker === undefined) this.#giveUp!(closedError(OPEN, "closed"));
    else this.close();
  };

  #ask(wish: Wish, patienceMs: number, worker?: WorkerHandle): void {
    const core = this.#core;
    const { options, onGrant } = wish;
    const call = new Call("a session", NO_ROOM, 0);
    const anyWorker = options?.key === undefined && core.settings.max > 1;
    // Both are called in the middle of a step of the dispatcher.
    call.reject = (error) => core.hooks.defer(() => this.#giveUp!(error));
    call.resolve = (granted) => {
      const claimant = call.worker;
      this.#worker = granted as WorkerHandle | undefined;
      if (granted !== undefined) return onGrant();
      core.hooks.defer(() => {
        const waiting = core.dispatcher.table.filter((it) =>
          it.worker === claimant && waitsForCaller(it)
        );
        wish.obstacles.push(...waiting);
        this.#askAgain(wish, Math.min(2 * patienceMs, MAX_PATIENCE_MS));
      });
    };
    try {
      core.reserve(call, [patienceMs, anyWorker], options, this.#request !== undefined, worker);
      this.#request = call;
      if (this.#closed !== undefined) this.#withdraw(call); // The worker function has closed the pool.
    } catch (error) {
      this.#giveUp!(error);
    }
  }

  /** It would hold up the calls that an obstacle needs, so no worker is asked while it has one. */
  #askAgain(wish: Wish, patienceMs: number): void {
    if (this.#closed !== undefined) return;
    const { dispatcher, supervisor, settings: { max } } = this.#core;
    const slot = slotOf(wish.options, max);
    dispatcher.sweep();
    wish.obstacles = wish.obstacles.filter(({ state }) => state < DETACHED);
    const workers = supervisor.workers.filter(({ memory }) =>
      (slot ?? memory.slot) === memory.slot
    );
    const clear = workers.filter((each) => !wish.obstacles.some(({ worker }) => worker === each));
    const loadOf = ({ calls, waiting, inSession }: WorkerHandle): number =>
      inSession ? Infinity : calls + waiting;
    const best = clear.sort((a, b) => loadOf(a) - loadOf(b) || 0)[0];
    if (best !== undefined && loadOf(best) === 0) this.#ask(wish, patienceMs, best);
    else if (clear.length === workers.length) this.#ask(wish, patienceMs);
    else if (best?.inSession === false) this.#ask(wish, patienceMs, best);
    else if (slot === undefined && supervisor.canGrow) {
      this.#ask(wish, patienceMs, supervisor.addWorker());
    } else eventLoop.startTimer(RETRY_MS, () => this.#askAgain(wish, patienceMs));
  }

  #release(): void {
    yieldBudget.settleOlder();
    const core = this.#core;
    core.supervisor.demand.sessions--;
    core.onClose.delete(this.#onPoolClose);
    if (this.#worker !== undefined) this.#worker.inSession = false;
    if (this.#request !== undefined) this.#withdraw(this.#request);
  }

  #withdraw(request: Call): void {
    const { dispatcher } = this.#core;
    if (request.settled) dispatcher.tell(request, ABORT);
    else dispatcher.abort(request, undefined);
    this.#core.onChange();
  }
}
