/**
 * An error must arrive, whatever hangs on it. So each object inside one is read into a shallow copy
 * without what cannot be sent, and the copy is written in its place. Objects keep their identity.
 */

import { describe, withArticle } from "../../checks.ts";
import { bufferOf, DEAD, isDead } from "../views.ts";
import { MAX_DEPTH } from "./format.ts";
import { itemsOf, kindOf } from "./kinds.ts";
import { define, holes } from "./read_classes.ts";
import { Refusal } from "./refusal.ts";

/** What an object holds, each with the step of a path that leads to it. */
interface Contents {
  readonly isError: boolean;
  readonly objects: [step: string, object: object][];
  /** The first thing that was left out. */
  loss?: [step: string, refusal: Refusal];
}

/** An error as it is written. */
export interface ErrorCopy {
  readonly name: string;
  readonly message: string;
  readonly hidden: string[];
  readonly keys: string[];
  readonly fields: Record<string, unknown>;
}

/** An error's properties that are not enumerable, and travel all the same. */
const ERROR_KEYS = ["stack", "cause", "errors", "error", "suppressed", "code"];

/** Firefox has `stack` on the prototype, and Bun `code`. A `DOMException` derives its own. */
function mayTravelHidden(error: object, key: string, type: string): boolean {
  if (key === "code") return type !== "DOMException";
  return key === "stack" ? key in error : Object.hasOwn(error, key);
}

/** What {@link read} returns if a getter throws. */
const UNREADABLE = Symbol();
const THROWS = "is not readable: reading it throws";

function read(object: object, key: string): unknown {
  try {
    return Reflect.get(object, key);
  } catch {
    return UNREADABLE;
  }
}

function textOf(value: unknown, fallback: string): string {
  try {
    return value === UNREADABLE ? fallback : String(value ?? "");
  } catch {
    return fallback;
  }
}

/** Why the codec would refuse `object` itself, whatever it holds. */
function refusalOf(object: object): Refusal | undefined {
  if (Array.isArray(object)) return undefined;
  const { is, name } = kindOf(bufferOf(object));
  if (is === "host") return Refusal.of(withArticle(name));
  return is === "branded" && name === "ArrayBuffer" && isDead(object as ArrayBuffer)
    ? new Refusal(DEAD)
    : undefined;
}

/** One for each message that has an error. */
export class ErrorParts {
  /** How many errors are around the value that is being written. */
  nesting = 0;
  readonly #attach: ((object: object) => number) | undefined;
  readonly #contents = new Map<object, Contents>();
  /** Those of errors that `structuredClone` would reach. */
  readonly #causes = new Set<unknown>();

  constructor(attach: ((object: object) => number) | undefined) {
    this.#attach = attach;
  }

  /** `depth` counts the error too. */
  copyError(error: object, type: string, depth: number): ErrorCopy {
    const contents = this.#open(error, true);
    const reached = this.nesting === 0 || this.#causes.has(error);
    const [name, message] = [read(error, "name"), read(error, "message")];
    const fields: Record<string, unknown> = Object.create(null);
    const keeps = (key: string, isHidden: boolean): boolean => {
      const item = fields[key] = key === "name"
        ? name
        : key === "message"
        ? message
        : read(error, key);
      if (key === "code" && isHidden) return typeof item === "string";
      if (key === "cause" && reached && item !== UNREADABLE) {
        this.#causes.add(item);
        // Left in to be refused, as by `structuredClone`.
        if (typeof item !== "object" || depth >= MAX_DEPTH) return true;
      }
      // Deno gives its errors a `toString` of their own. A method is no loss.
      return typeof item !== "function" && this.#keeps(contents, Refusal.step(key), item, depth);
    };
    const enumerable = Object.keys(error);
    const hidden = ERROR_KEYS.filter((key) =>
      !enumerable.includes(key) && mayTravelHidden(error, key, type) && keeps(key, true)
    );
    const keys = enumerable.filter((key) => keeps(key, false));
    return { name: textOf(name, type), message: textOf(message, ""), hidden, keys, fields };
  }

  /** Returns what to write for an object inside an error. An array has holes for what it loses. */
  copy(object: object, depth: number): object {
    if (ArrayBuffer.isView(object)) return object;
    if (Array.isArray(object)) return this.#copyFields(object, holes(object.length), depth);
    const { is, name } = kindOf(object);
    if (is === "plain") return this.#copyFields(object, {}, depth);
    if (is !== "branded" || name !== "Map" && name !== "Set") return object;
    const contents = this.#open(object, false);
    const items = itemsOf(object, name === "Map");
    const keeps = (list: string, index: number, item: unknown): boolean =>
      this.#keeps(contents, `.${list}()[${index}]`, item, depth);
    if (name === "Set") return new Set(items.filter((item, i) => keeps("values", i, item)));
    const map = new Map();
    for (let i = 0; i < items.length; i += 2) {
      if (keeps("keys", i / 2, items[i]) && keeps("values", i / 2, items[i + 1])) {
        map.set(items[i], items[i + 1]);
      }
    }
    return map;
  }

  /** Returns the nearest thing that `root` has lost, with its path. */
  lossOf(root: object, inErrors: boolean): Refusal | undefined {
    const parents = new Map<object, [parent: object, step: string] | undefined>([[
      root,
      undefined,
    ]]);
    for (const object of parents.keys()) {
      const contents = this.#contents.get(object);
      if (contents === undefined || contents.isError && !inErrors) continue;
      if (contents.loss !== undefined) {
        const [step, refusal] = contents.loss;
        for (
          let link: [object, string] | undefined = [object, step];
          link;
          link = parents.get(link[0])
        ) {
          Refusal.under(refusal, link[1]);
        }
        return refusal;
      }
      for (const [step, child] of contents.objects) {
        if (!parents.has(child)) parents.set(child, [object, step]);
      }
    }
    // They need no second search.
    for (const object of parents.keys()) this.#contents.delete(object);
    return undefined;
  }

  /** For an object that is met again. Outside an error, it must not have lost anything. */
  checkWhole(object: object): void {
    const loss = this.nesting === 0 ? this.lossOf(object, false) : undefined;
    if (loss !== undefined) throw loss;
  }

  #open(object: object, isError: boolean): Contents {
    const contents = { isError, objects: [] };
    this.#contents.set(object, contents);
    return contents;
  }

  #copyFields(object: object, copy: object, depth: number): object {
    const contents = this.#open(object, false);
    for (const key of Object.keys(object)) {
      const item = read(object, key);
      if (this.#keeps(contents, Refusal.step(key), item, depth)) define(copy, key, item, true);
    }
    return copy;
  }

  #keeps(contents: Contents, step: string, item: unknown, depth: number): boolean {
    const refusal = this.#refusalOf(item, depth);
    if (refusal !== undefined) contents.loss ??= [step, refusal];
    else if (typeof item === "object" && item !== null) contents.objects.push([step, item]);
    return refusal === undefined;
  }

  #refusalOf(item: unknown, depth: number): Refusal | undefined {
    if (item === UNREADABLE) return new Refusal(THROWS);
    if (typeof item === "symbol") return Refusal.of("a symbol");
    if (typeof item === "function") return Refusal.of(describe(item));
    if (typeof item !== "object" || item === null) return undefined;
    if (depth >= MAX_DEPTH) return Refusal.tooDeep();
    try {
      const refusal = refusalOf(item);
      return refusal !== undefined && (this.#attach?.(item) ?? -1) < 0 ? refusal : undefined;
    } catch {
      return new Refusal(THROWS); // As a revoked proxy does.
    }
  }
}
