/** The error for a value that cannot be sent, which learns its path on the way out. */

import { faults } from "../codec.ts";
import { MAX_DEPTH } from "./format.ts";

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
/** Of a longer path, both ends are shown. */
const MAX_STEPS = 24;

export class Refusal {
  readonly #problem: string;
  readonly #Kind: ErrorConstructor;
  /** From the inside out. */
  readonly #steps: string[] = [];

  /** `problem` completes a sentence whose subject is the path. */
  constructor(problem: string, Kind: ErrorConstructor = TypeError) {
    this.#problem = problem;
    this.#Kind = Kind;
  }

  static of(what: string): Refusal {
    const remedy = what.endsWith("SharedArrayBuffer") || what.endsWith("MessagePort")
      ? "; pass handles, shared memory and ports by postMessage, or in a pool's call"
      : "";
    return new Refusal(`is ${what}, which cannot be copied to another thread${remedy}`);
  }

  static tooDeep(): Refusal {
    return new Refusal(`is nested more than ${MAX_DEPTH} deep`, RangeError);
  }

  /** Returns `error`, having noted that it came from under `step` if it is a refusal. */
  static under(error: unknown, step: string): unknown {
    if (error instanceof Refusal) error.#steps.push(step);
    return error;
  }

  /** Likewise, for an array's index or an object's key. */
  static at(error: unknown, key: string | number): unknown {
    return Refusal.under(error, Refusal.step(String(key)));
  }

  static step(key: string): string {
    if (IDENTIFIER.test(key)) return `.${key}`;
    return `[${/^\d+$/.test(key) ? key : JSON.stringify(key)}]`;
  }

  /** For a part that an error goes without. */
  toNote(): string {
    return `Left out: error${this.#path()} ${this.#problem}`;
  }

  toError(): Error {
    const path = this.#path();
    const place = path === "" ? "" : ` at ${path.replace(/^\./, "")}`;
    const error = new this.#Kind(`Cannot send: the value${place} ${this.#problem}`);
    faults.set(error, { path, problem: this.#problem });
    return error;
  }

  #path(): string {
    const steps = [...this.#steps].reverse();
    if (steps.length > MAX_STEPS) steps.splice(MAX_STEPS / 2, steps.length - MAX_STEPS, "…");
    return steps.join("");
  }
}
