/** Shorthands for the channel tests. */

import { codecs, SharedChannel } from "../../mod.ts";
import { test } from "./test.ts";

export const MANY_TO_MANY = ["mpmc", "michael-scott", "fober", "shann"];
export const ONE_TO_ONE = ["spsc", "seymour"];
export const ALGORITHMS = [...MANY_TO_MANY, ...ONE_TO_ONE];

/** The default channel, unless told otherwise. */
export function create(capacity, codec = codecs.value(), options = {}) {
  return SharedChannel.create({ capacity, codec, ...options });
}

/** Declares one test for each algorithm. `body` gets a `create` for it, and the test's context. */
export function testEach(name, body, algorithms = ALGORITHMS) {
  for (const algorithm of algorithms) {
    const createIt = (capacity, codec, options) =>
      create(capacity, codec, { algorithm, ...options });
    test(`${algorithm}: ${name}`, (context) => body(createIt, { ...context, algorithm }));
  }
}

/** The same, and again on `"mpmc"` and `"spsc"` with `int32`, which takes other transports there. */
export function testEachTransport(name, body, algorithms = ALGORITHMS) {
  testEach(name, body, algorithms);
  testEach(
    `${name} (int32)`,
    (createIt, context) =>
      body(
        (capacity, codec = codecs.int32, options) => createIt(capacity, codec, options),
        context,
      ),
    algorithms.filter((algorithm) => algorithm === "mpmc" || algorithm === "spsc"),
  );
}

export function drain(channel) {
  const values = [];
  for (let value; (value = channel.tryReceive()) !== undefined;) values.push(value);
  return values;
}

export function range(count, start = 0) {
  return Array.from({ length: count }, (_, i) => start + i);
}

/** One byte for each number. It cannot write 13, and cannot read 66. */
export const fussy = {
  name: "fussy",
  write(value, writer) {
    const at = writer.reserve(value > 255 ? value : 1);
    writer.bytes[at] = value > 255 ? 66 : value;
    if (value === 13) throw new Error("cannot write 13");
  },
  read({ bytes }, at) {
    if (bytes[at] === 66) throw new Error("cannot read 66");
    return bytes[at];
  },
};
