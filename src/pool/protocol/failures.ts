/** Errors on their way to another thread. */

import { describe } from "../../checks.ts";

const MAX_TEXT_LENGTH = 8192;

/** An error that can surely be sent, with the words and the stack of one that cannot. */
function standIn(error: unknown, refusal: unknown): Error {
  const textOf = (source: unknown, key: string): string | undefined => {
    try {
      const text = (source as Record<string, unknown>)[key];
      return typeof text === "string" ? text.slice(0, MAX_TEXT_LENGTH) : undefined;
    } catch {
      return undefined;
    }
  };
  const why = textOf(refusal, "message") ?? describe(refusal);
  const message = textOf(error, "message");
  if (message === undefined) return new TypeError(why);
  const copy = new Error(message, { cause: new TypeError(why) });
  return Object.assign(copy, { name: textOf(error, "name"), stack: textOf(error, "stack") });
}

/** Gives `pack` the error, or else as much of it as can be sent. */
export function packError<P>(error: unknown, pack: (error: unknown) => P): P {
  try {
    return pack(error);
  } catch (refusal) {
    return pack(standIn(error, refusal));
  }
}
