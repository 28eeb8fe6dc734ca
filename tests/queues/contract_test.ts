// One contract for every queue, both lock baselines and the stack.

import { assert, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { Arena } from "../../mod.ts";
import { find } from "../../src/queues/front/placement.ts";
import { FOBER, MICHAEL_SCOTT, SEYMOUR, SHANN } from "../../src/queues/front/classes.ts";
import { TREIBER } from "../../src/queues/front/stack.ts";
import { range } from "../support/channels.ts";
import { checkExactlyOnce } from "../support/messages.ts";
import { test } from "../support/test.ts";
import { ageQueue, WRAP_POINTS } from "../support/wrap.ts";
import { KINDS, put, take } from "./kinds.ts";

const WORKER = new URL("./worker.ts", import.meta.url);

/** Applies `steps`, a word to put or `null` to take, to a structure and to a plain array. */
function checkAgainstArray(objects, steps) {
  const model = [];
  for (const [i, step] of steps.entries()) {
    const structure = objects[i % objects.length];
    if (step === null) assert(take(structure) === (structure.tryPop ? model.pop() : model.shift()));
    else {assert(
        put(structure, step) === (model.length < structure.capacity && model.push(step) > 0),
      );}
    assert(structure.size === model.length);
    if (structure.peek) assert(structure.peek() === model[0]);
  }
}

for (const [name, Kind] of Object.entries(KINDS)) {
  test(`${name} behaves as a bounded array, through any of its objects`, () => {
    const steps = fc.array(fc.option(fc.integer(), { freq: 2 }), { size: "large" });
    fc.assert(
      fc.property(
        fc.integer({ min: 1, max: 7 }),
        fc.boolean(),
        steps,
        (capacity, shared, steps) => {
          const first = Kind.create({
            capacity,
            arena: shared ? Arena.create({ capacity: 16, rootBytes: 4096 }) : undefined,
          });
          checkAgainstArray([first, Kind.attach(structuredClone(first.handle))], steps);
        },
      ),
      { seed: 4, numRuns: 100 },
    );
  });

  test(`${name} carries any int32, and refuses anything else`, () => {
    const structure = Kind.create({ capacity: 1 });
    for (const word of [0, -1, 2 ** 31 - 1, -(2 ** 31)]) {
      assertEquals([put(structure, word), take(structure)], [true, word]);
    }
    for (const word of [1.5, 2 ** 31, NaN]) {
      assertThrows(() => put(structure, word), RangeError, String(word));
    }
    for (const word of [undefined, "1", 1n]) assertThrows(() => put(structure, word), TypeError);
    assertEquals(structure.size, 0);
    for (const capacity of [0, 1.5, 2 ** 31]) {
      assertThrows(() => Kind.create({ capacity }), RangeError, "capacity");
    }
    assertThrows(() => Kind.create({ capacity: 1, arena: {} }), TypeError, "Arena");
    assertThrows(() => Kind.attach({ ...Arena.create({ capacity: 1 }).handle }), TypeError, name);
  });
}

for (const blueprint of [MICHAEL_SCOTT, FOBER, SHANN, SEYMOUR, TREIBER]) {
  test(`${blueprint.kind} stays right when its tags and counters wrap`, () => {
    for (const point of WRAP_POINTS) {
      for (const capacity of [1, 3, 44_100]) {
        const structure = KINDS[blueprint.kind].create({ capacity });
        ageQueue(find(blueprint, structure.handle).core, point);
        const lap = capacity > 3
          ? range(capacity + 9).flatMap((i) => i < 9 ? [i] : [i, null])
          : range(8).flatMap(() => [...range(capacity + 1), ...range(capacity + 1).fill(null)]);
        checkAgainstArray([structure], lap);
      }
    }
  });
}

test("between threads, every structure delivers each word once and every queue in order", async ({ thread }) => {
  const workers = await Promise.all(range(6).map(() => thread(WORKER)));
  for (const [name, Kind] of Object.entries(KINDS)) {
    for (const [capacity, count] of [[2, 1000], [100, 20_000]]) {
      const { handle } = Kind.create({ capacity });
      const sides = range(name === "SeymourQueue" ? 1 : 3);
      const [lists] = await Promise.all([
        Promise.all(sides.map((i) => workers[3 + i].call("consume", handle, count))),
        ...sides.map((i) => workers[i].call("produce", handle, i, count)),
      ]);
      const ordered = lists.map((words) => name === "TreiberStack" ? words.sort() : words);
      checkExactlyOnce(
        ordered.map((words) => [...words].map((word) => [word & 7, word >> 3])),
        sides.map(() => count),
      );
    }
  }
});

test("after millions of operations in one arena, every word and cell is accounted for", async ({ thread }) => {
  const arena = Arena.create({ capacity: 64 });
  const ring = ["FoberQueue", "FoberQueue", "MichaelScottQueue", "TreiberStack", "ShannQueue"]
    .map((name) => KINDS[name].create({ capacity: 20, arena }));
  for (let i = 0; i < 20; i++) put(ring[i % 5], i);
  const workers = await Promise.all(range(3).map(() => thread(WORKER)));
  await Promise.all(
    workers.map((worker) => worker.call("churn", ring.map(({ handle }) => handle), 500_000)),
  );
  const words = ring.flatMap((structure) => range(structure.size).map(() => take(structure)));
  assertEquals(words.sort((a, b) => a - b), range(20));
  assertEquals(arena.countAllocated(), 3); // The dummies.
  assertEquals(new Set(range(62).map(() => arena.allocate())).size, 62); // 61 cells, and undefined.
});
