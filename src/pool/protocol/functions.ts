/** Finds a task, or a host function, in the object that offers it. */

import { describe } from "../../checks.ts";

export type Offered = (...args: unknown[]) => unknown;

/** The language calls these by itself, as when it awaits or prints an object. */
export const IMPLICIT_NAMES: readonly string[] = ["then", "toJSON", "toString", "valueOf"];

/** `lack` completes the error's "Cannot call …: ". */
export function findFunction(owner: object, name: string, lack: string): Offered {
  const members = owner as Record<string, unknown>;
  const isOffered = (key: string): boolean =>
    typeof members[key] === "function" && (Object.hasOwn(owner, key) || !(key in Object.prototype));
  if (isOffered(name)) return members[name] as Offered;
  const known = Object.keys(owner).filter(isOffered);
  throw new TypeError(
    `Cannot call ${describe(name)}: ${lack}${known.length > 0 ? `, only ${known.join(", ")}` : ""}`,
  );
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}
