/** One of the explorer's threads. It loads the library with `Atomics` replaced. */

import { serve } from "../../../support/threads.ts";
import { parseScripts } from "../checker/script.ts";
import { broadcast } from "../subjects/broadcast.ts";
import { channels } from "../subjects/channels.ts";
import { heap } from "../subjects/heap.ts";
import { pool } from "../subjects/pool.ts";
import { structures } from "../subjects/structures.ts";
import { interceptAtomics } from "./atomics.ts";
import { MAX_CALLS, openBoard, RECORD } from "./board.ts";
import { lead } from "./leader.ts";
import { play } from "./player.ts";
import { LEADER, Scheduler } from "./scheduler.ts";
import { TaskQueue } from "./task_queue.ts";

const tasks = new TaskQueue();
let library;
let stage;

const subjectOf = (scenario) =>
  scenario.broadcast
    ? broadcast
    : scenario.pool
    ? pool
    : scenario.heap
    ? heap
    : scenario.algorithm === undefined
    ? structures
    : channels;

function buffersIn(value) {
  if (value instanceof SharedArrayBuffer) return [value];
  return typeof value === "object" && value !== null
    ? [...new Set(Object.values(value).flatMap(buffersIn))]
    : [];
}

/** What a thread has learnt about spinning. With `noSpins`, its second wait has a short block. */
function forget({ noSpins }) {
  const { budgets, thread } = library;
  budgets.short.ms = budgets.long.ms = noSpins ? -Infinity : 0;
  budgets.block.ms = 0;
  thread.hasSent = thread.hasWoken = false;
}

function setStage(me, boardBuffer, scenario, handles) {
  const board = openBoard(boardBuffer);
  const buffers = buffersIn(handles);
  const scripts = parseScripts(scenario);
  const lanes = scripts.threads.map((script, thread) => {
    if (script.calls.length > MAX_CALLS) throw new RangeError(`${script.name} has too many calls`);
    const start = thread * MAX_CALLS * RECORD;
    return { script, records: board.records.subarray(start, start + script.calls.length * RECORD) };
  });
  library.WakeWords.own = me;
  library.tuning.quietMs = scenario.quiet ? 20 : Infinity;
  library.tuning.slots = scenario.waiterSlots ?? Infinity;
  stage = {
    tasks,
    me,
    scenario,
    board,
    buffers,
    scripts,
    lanes,
    maxSteps: scenario.maxSteps,
    forget: () => forget(scenario),
    scheduler: new Scheduler(board, me, lanes.length, buffers, {
      fallbackPoll: scenario.fallbackPoll,
      isAsync: scripts.threads.some((script) => script.isAsync),
    }),
    attach: subjectOf(scenario).prepare(
      library,
      scenario,
      handles,
      scripts.messages,
      me === LEADER,
    ),
  };
}

interceptAtomics();

serve({
  /** `root` is the URL of the checkout, or of a mutated copy of it. */
  async load(root) {
    library = {};
    for (
      const path of [
        "mod.ts",
        "src/channel/handle.ts",
        "src/codecs/value/shapes.ts",
        "src/heap/heap_state.ts",
        "src/heap/shared_heap.ts",
        ...["call", "dispatcher", "driver", "host"].map((name) => `src/pool/caller/${name}.ts`),
        ...["buffer_port", "memory", "messages", "packer", "transfers", "worker_status"].map((
          name,
        ) => `src/pool/protocol/${name}.ts`),
        "src/pool/worker/runner.ts",
        "src/runtime/async_context.ts",
        "src/runtime/event_loop.ts",
        "src/waiting/tuning.ts",
        "src/waiting/spin.ts",
        "src/waiting/yield_budget.ts",
        "src/waiting/wake_words.ts",
        "bench/baselines/mod.ts",
        "bench/baselines/lock.ts",
      ]
    ) Object.assign(library, await import(new URL(path, root).href));
    Object.assign(library.eventLoop, tasks.replacements);
    Object.assign(library.tuning, { ticksPerMs: 0, callsPerReading: 1 });
    library.yieldBudget.noteIdle(0);
    Object.assign(library.internTuning, { shapeUses: 1, stringUses: 1, rationed: false });
    library.lockTuning.spinRounds = 0;
  },

  create(scenario, mutation) {
    globalThis.activeMutation = mutation;
    return subjectOf(scenario).create(library, scenario);
  },

  setStage,

  async run(search) {
    globalThis.activeMutation = search.mutation;
    const { me, scenario, scheduler, lanes } = stage;
    if (me === LEADER) {
      try {
        return await lead(stage, scenario, search);
      } finally {
        scheduler.stop();
      }
    }
    while (scheduler.awaitTurn()) {
      await play(stage, lanes[me].script, lanes[me].records, false);
      scheduler.finish();
    }
  },
});
