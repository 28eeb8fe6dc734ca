/** The value that stands for each message of a scenario, and the way back, checking every byte. */

import { DEFAULT_BYTES, TORN } from "../checker/script.ts";

function bytesOf({ id, bytes }) {
  const value = Uint8Array.from({ length: bytes }, (_, i) => id * 31 + i * 7 + (i >> 7));
  value.set([id, id >> 8]);
  return value;
}

/** Every third message has the same shape, and every second the same string. */
const variedRecordOf = ({ id }) => ({ id, [`key${id % 3}`]: `text${id % 2}` });

/** An array, because the size of an object depends on whether the dictionary has room for it. */
function sizedValueOf({ id, bytes }, codec) {
  const text = String.fromCharCode(...bytesOf({ id, bytes }).map((byte) => 32 + byte % 95));
  for (let length = bytes; length > 0; length--) {
    const value = [id, text.slice(0, length)];
    if (codec.encode(value).length === bytes) return value;
  }
  throw new RangeError(`No value takes ${bytes} bytes`);
}

function valueOf(message, { varied, shapeless }, library) {
  if (message.bytes !== DEFAULT_BYTES) return sizedValueOf(message, library.codecs.value());
  if (shapeless) return [message.id, -message.id];
  return varied ? variedRecordOf(message) : { id: message.id, twin: -message.id };
}

/** A `float64` has bits of the id in both its halves. */
const ENCODERS = {
  int32: ({ id }) => id,
  float64: ({ id }) => id + id / 2 ** 40,
  bytes: bytesOf,
  value: valueOf,
};

function claimedId(value) {
  if (typeof value === "number") return Math.floor(value);
  return Array.isArray(value) ? value[0] : value.id ?? value[0] | value[1] << 8;
}

function isSame(value, expected) {
  if (value.id !== undefined) return JSON.stringify(value) === JSON.stringify(expected);
  if (typeof value === "number" || value.length !== expected?.length) return value === expected;
  for (let i = 0; i < value.length; i++) if (value[i] !== expected[i]) return false;
  return true;
}

export function payloads(library, scenario, messages) {
  const encode = ENCODERS[scenario.codec];
  const values = messages.map((message) => message && encode(message, scenario, library));
  return {
    valueOf: ({ id }) => values[id],
    idOf(value) {
      const id = claimedId(value);
      return isSame(value, values[id]) ? id : TORN;
    },
  };
}
