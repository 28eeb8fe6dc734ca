/** Answers the calls that tasks make of the pool's `host` functions. */

import { NO_CONTEXT } from "../../runtime/async_context.ts";
import { packError } from "../protocol/failures.ts";
import { findFunction, isThenable } from "../protocol/functions.ts";
import { BLOCKING, type Envelope, HOST_RETURNED, HOST_THREW, NO_ID } from "../protocol/messages.ts";
import type { Packer } from "../protocol/packer.ts";
import type { Call } from "./call.ts";
import { FENCED, type WorkerHandle } from "./worker_handle.ts";

export interface Request {
  readonly worker: WorkerHandle;
  /** Absent if its task has ended. */
  readonly call: Call | undefined;
  readonly number: number;
}

function count({ worker, call }: Request, change: number): void {
  worker.requests += change;
  if (call !== undefined) call.extend().requests += change;
}

export class Host {
  readonly #functions: object;
  readonly #packer: Packer;
  readonly #onChange: () => void;

  /** `onChange` hears that an answer has been sent, or will take a while. */
  constructor(functions: object | undefined, packer: Packer, onChange: () => void) {
    this.#functions = functions ?? {};
    this.#packer = packer;
    this.#onChange = onChange;
  }

  /** It runs the function in the async context of the task's call, and never throws. */
  serve(request: Request, [name, _context, ...args]: Envelope): void {
    const { call } = request;
    let result: unknown;
    let run: ReturnType<typeof findFunction> | undefined;
    count(request, 1);
    try {
      run = findFunction(this.#functions, name!, "the pool's host has no such function");
      const context = call?.terms?.context ?? NO_CONTEXT;
      result = context.runInAsyncScope(run, this.#functions, ...args);
      if (!isThenable(result)) return this.#answer(request, name!, false, result);
    } catch (error) {
      if (run === undefined) this.#packer.discard(args);
      return this.#answer(request, name!, true, error);
    }
    if (call !== undefined && call.flags & BLOCKING && !call.settled) {
      // The task hears of the mistake, and the outcome is of no use.
      result.then(this.#packer.discard, this.#packer.discard);
      const message =
        `Cannot call the host's ${name} in runSync: it has returned a promise, which ` +
        "a blocked thread cannot wait for; use run";
      return this.#answer(request, name!, true, new TypeError(message));
    }
    Promise.resolve(result).then(
      (value) => this.#answer(request, name!, false, value),
      (error) => this.#answer(request, name!, true, error),
    );
    this.#onChange();
  }

  /** For a request that could not be read. */
  refuse(request: Request, error: unknown): void {
    count(request, 1);
    this.#answer(request, "function", true, error);
  }

  #answer(request: Request, name: string, failed: boolean, outcome: unknown): void {
    const { worker, number } = request;
    count(request, -1);
    if (worker.state === FENCED) return this.#packer.discard(outcome);
    const send = (kind: number, subject: string, value: unknown): void => {
      const packed = worker.mailbox.seal(value, "return from the host's", name, subject);
      const shipment = this.#packer.takeShipment();
      shipment?.entrust(worker.heapLease);
      shipment?.finish();
      worker.mailbox.send(kind, NO_ID, number, packed);
    };
    try {
      if (failed) throw outcome;
      send(HOST_RETURNED, "result", outcome);
    } catch (error) {
      packError(error, (sendable) => send(HOST_THREW, "error", sendable));
      this.#packer.discard(outcome);
    }
    this.#onChange();
  }
}
