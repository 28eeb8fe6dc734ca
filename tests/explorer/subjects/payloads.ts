/** The value that stands for each message of a scenario, and the way back, checking every byte. */

import { TORN } from "../checker/script.ts";

function bytesOf({ id, bytes }) {
  const value = Uint8Array.from({ length: bytes }, (_, i) => id * 31 + i * 7 + (i >> 7));
  value.set([id, id >> 8]);
  return value;
}

/** Every third message has the same shape, and every second the same string. */
const recordOf = ({ id }) => ({ id, [`key${id % 3}`]: `text${id % 2}` });

/** A `float64` has bits of the id in both its halves. */
const ENCODERS = {
  int32: ({ id }) => id,
  float64: ({ id }) => id + id / 2 ** 40,
  bytes: bytesOf,
  value: recordOf,
};

function isSame(value, expected) {
  if (value.id !== undefined) return JSON.stringify(value) === JSON.stringify(expected);
  if (typeof value === "number" || value.length !== expected?.length) return value === expected;
  for (let i = 0; i < value.length; i++) if (value[i] !== expected[i]) return false;
  return true;
}

export function payloads(codec, messages) {
  const values = messages.map((message) => message && ENCODERS[codec](message));
  return {
    valueOf: ({ id }) => values[id],
    idOf(value) {
      const id = typeof value === "number"
        ? Math.floor(value)
        : value.id ?? value[0] | value[1] << 8;
      return isSame(value, values[id]) ? id : TORN;
    },
  };
}
