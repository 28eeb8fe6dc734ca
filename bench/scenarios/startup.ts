/** A whole process that starts a pool of one worker, calls it and ends, beside one with piscina. */

import { messageOf } from "../../src/runtime/worker_events.ts";
import type { Context } from "../context.ts";
import { summarize, timeRows } from "../harness.ts";
import { isInstalled } from "../work/peers.ts";
import { Project } from "../work/project.ts";

const CALLS = 200;
const WORK = `a process that makes ${CALLS} calls`;
const DONE = "done";
/** A repeat has a run for each of these in its `runMs`. */
const MS_FOR_A_RUN = 15;

const TASK = "({ id, at, user }) => ({ id, at: at + 1, user, kind: 'reply' })";

interface Program {
  readonly contender: string;
  /** How it differs from the contender's others, of which the best is shown. */
  readonly setting?: string;
  readonly tasks: string;
  /** Has `worker`, a URL, and declares `ask` and `stop`. */
  readonly open: string;
}

const own = (contender: string, entry: string): Program => ({
  contender,
  tasks: `import { serve } from "@lockfree/queues/${entry}"; serve({ answer: ${TASK} });`,
  open: `
    import { WorkerPool } from "@lockfree/queues/pool";
    const pool = WorkerPool.create({ worker, size: 1 });
    const ask = (request) => pool.call.answer(request);
    const stop = () => pool.close();`,
});

const piscina = (atomics: "sync" | "disabled"): Program => ({
  contender: "piscina",
  setting: `${atomics === "sync" ? "with" : "without"} atomics`,
  tasks: `export default ${TASK};`,
  open: `
    import { Piscina } from "piscina";
    const pool = new Piscina({
      filename: worker.href, minThreads: 1, maxThreads: 1, atomics: "${atomics}", recordTiming: false,
    });
    const ask = (request) => pool.run(request);
    const stop = () => pool.destroy();`,
});

const PROGRAMS = [
  piscina("sync"),
  piscina("disabled"),
  own("WorkerPool", "pool"),
  own("WorkerPool, pool/worker", "pool/worker"),
];

/** Returns a function that runs the program, and returns its time. */
function write(project: Project, { tasks, open }: Program, name: string): () => number {
  project.write(`${name}_tasks.mjs`, tasks);
  project.write(
    `${name}.mjs`,
    `const worker = new URL("./${name}_tasks.mjs", import.meta.url);
    ${open}
    for (let id = 0; id < ${CALLS}; id++) {
      const request = { id, at: id / 8, user: "u" + id, kind: "click" };
      const reply = await ask(request);
      if (reply.id !== id || reply.at !== request.at + 1 || reply.user !== request.user) {
        throw new Error("Call " + id + " got a wrong result");
      }
    }
    await stop();
    console.log("${DONE}");`,
  );
  return () => project.time(`${name}.mjs`, DONE);
}

function compare(context: Context, project: Project): void {
  const entries: { contender: string; run(): number; times: number[] }[] = [];
  for (const [i, program] of PROGRAMS.entries()) {
    const { contender, setting } = program;
    const run = write(project, program, `program${i}`);
    try {
      run(); // Also fills the runtime's caches.
      entries.push({ contender, run, times: [] });
    } catch (error) {
      if (setting === undefined) throw error;
      context.skip(`${contender} ${setting}`, `it does not run here: ${messageOf(error)}`);
    }
  }
  const { repeats, runMs } = context.settings;
  for (let round = 0; round < repeats * runMs / MS_FOR_A_RUN; round++) {
    for (const { run, times } of entries) times.push(run());
  }
  const contenders = [...new Set(entries.map(({ contender }) => contender))];
  const best = contenders.map((name) =>
    entries.filter(({ contender }) => contender === name).map(({ times }) => times)
      .sort((a, b) => summarize(a).median - summarize(b).median)[0]
  );
  context.report(timeRows(WORK, "ms", contenders, best));
}

export async function startup(context: Context): Promise<void> {
  if (!await isInstalled("piscina")) return context.skip(WORK, "piscina is not installed");
  context.progress(WORK);
  const project = new Project();
  try {
    const why = project.install();
    if (why === undefined) compare(context, project);
    else context.skip(WORK, why);
  } finally {
    project.remove();
  }
}
