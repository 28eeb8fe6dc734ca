/**
 * A pool of workers that survives the death of any of them. Each job's result arrives exactly once,
 * but a job may run more than once, so it must be safe to repeat.
 *
 * The workers share one channel of jobs and one of reports, each under leases of its own. When one
 * dies, the pool revokes them, because on Deno a terminated worker runs on and would take more
 * jobs. Then it starts another worker, and sends again what the dead one had taken.
 */

import { isMainThread, Worker, workerData } from "node:worker_threads";
import { type ChannelHandle, LeaseRevokedError, SharedChannel } from "../mod.ts";

/** A job that has been in the hands of this many dying workers fails. */
const MAX_DEATHS = 3;

type Job = { id: number; input: unknown };
type Report =
  | { type: "ready"; worker: number }
  | { type: "started"; worker: number; id: number }
  | { type: "finished"; id: number; output?: unknown; error?: string }
  | { type: "died"; worker: number; error?: string };
type Setup = {
  module: string;
  worker: number;
  jobs: ChannelHandle<Job>;
  reports: ChannelHandle<Report>;
};
type Pending<Output> = PromiseWithResolvers<Output> & { job: Job; deaths: number; worker?: number };

/** Runs jobs in workers whose module calls {@link serve}. Inputs and outputs travel as JSON. */
export class Pool<Input, Output> {
  readonly #jobs = SharedChannel.create<Job>({ capacity: 64 });
  readonly #reports = SharedChannel.create<Report>({ capacity: 256 });
  readonly #workers = new Map<number, { thread: Worker; ready: boolean }>();
  readonly #pending = new Map<number, Pending<Output>>();
  readonly #module: URL;
  /** The jobs that are waiting for room in the channel. */
  #backlog: Job[] = [];
  #lastId = 0;
  /** Workers that have died while loading since one last got through it. */
  #failedStarts = 0;
  #stopped: Error | undefined;

  constructor(module: URL, size: number) {
    if (!Number.isInteger(size) || size < 1) {
      throw new RangeError(`Cannot start a pool: size must be 1 or more, got ${size}`);
    }
    this.#module = module;
    for (let i = 0; i < size; i++) this.#spawn();
    this.#listen().catch((error) => this.close(error));
  }

  /** Terminate any of these, and the pool replaces it. */
  get workers(): Worker[] {
    return [...this.#workers.values()].map(({ thread }) => thread);
  }

  run(input: Input): Promise<Output> {
    if (this.#stopped) return Promise.reject(this.#stopped);
    const job = { id: ++this.#lastId, input };
    const pending = { ...Promise.withResolvers<Output>(), job, deaths: 0 };
    this.#pending.set(job.id, pending);
    this.#backlog.push(job);
    this.#feed();
    return pending.promise;
  }

  /** Stops the workers, and rejects the jobs that have not finished. */
  async close(reason: Error = new Error("The pool is closed")): Promise<void> {
    this.#stopped ??= reason;
    this.#jobs.close();
    this.#reports.close();
    for (const id of this.#pending.keys()) this.#take(id)?.reject(reason);
    await Promise.all(this.workers.map((thread) => thread.terminate()));
  }

  #spawn(): void {
    const worker = ++this.#lastId;
    const jobs = this.#jobs.lease();
    const reports = this.#reports.lease();
    const module = this.#module.href;
    const setup: Setup = { module, worker, jobs: jobs.handle, reports: reports.handle };
    const thread = new Worker(this.#module, { workerData: setup });
    this.#workers.set(worker, { thread, ready: false });
    let error: string | undefined;
    thread.on("error", (thrown) => error = String(thrown).slice(0, 1000));
    thread.on("exit", () => {
      jobs.revoke();
      reports.revoke();
      // This queues behind the worker's own reports. It fails only if the pool has been closed.
      this.#reports.send({ type: "died", worker, error }).catch(() => {});
    });
  }

  async #listen(): Promise<void> {
    for await (const report of this.#reports) {
      if (this.#stopped) return;
      if (report.type === "died") this.#replace(report.worker, report.error);
      else if (report.type === "finished") {
        const pending = this.#take(report.id); // A second result for a job finds nothing here.
        if (report.error === undefined) pending?.resolve(report.output as Output);
        else pending?.reject(new Error(report.error));
      } else if (report.type === "started") {
        const pending = this.#pending.get(report.id);
        if (pending) pending.worker = report.worker;
      } else if (this.#workers.has(report.worker)) {
        this.#workers.get(report.worker)!.ready = true;
        this.#failedStarts = 0;
      }
      this.#feed();
    }
  }

  #replace(dead: number, error: string | undefined): void {
    if (
      !this.#workers.get(dead)!.ready && ++this.#failedStarts >= MAX_DEATHS * this.#workers.size
    ) {
      throw new Error(`Cannot start a worker: ${error ?? "it exits while loading"}`);
    }
    this.#workers.delete(dead);
    this.#spawn();
    // It may have died between taking a job and saying so. So empty the channel, and send again
    // every job that no living worker has claimed.
    while (this.#jobs.tryReceive() !== undefined);
    this.#backlog = [];
    for (const [id, pending] of this.#pending) {
      if (pending.worker === dead && ++pending.deaths === MAX_DEATHS) {
        this.#take(id)?.reject(new Error(`${MAX_DEATHS} workers died while running this job`));
      } else if (!this.#workers.has(pending.worker ?? dead)) this.#backlog.push(pending.job);
    }
  }

  #feed(): void {
    for (; this.#backlog.length > 0; this.#backlog.shift()) {
      try {
        if (!this.#jobs.trySend(this.#backlog[0])) return;
      } catch (error) {
        this.#take(this.#backlog[0].id)?.reject(error); // Too large, or not JSON.
      }
    }
  }

  #take(id: number): Pending<Output> | undefined {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    return pending;
  }
}

/** In a worker of a {@link Pool}: runs `work` on one job after another. If it throws, the job fails. */
export async function serve<Input>(work: (input: Input) => unknown): Promise<void> {
  const { worker, ...handles } = workerData as Setup;
  const reports = SharedChannel.attach(handles.reports);
  try {
    await reports.send({ type: "ready", worker });
    for await (const { id, input } of SharedChannel.attach(handles.jobs)) {
      await reports.send({ type: "started", worker, id });
      try {
        await reports.send({ type: "finished", id, output: await work(input as Input) });
      } catch (error) {
        await reports.send({ type: "finished", id, error: String(error).slice(0, 1000) });
      }
    }
  } catch (error) {
    if (!(error instanceof LeaseRevokedError) && !reports.closed) throw error;
  }
}

// The demonstration: count the primes below two million, and kill a worker on the way.

function countPrimes([from, to]: [number, number]): number {
  let count = 0;
  for (let n = Math.max(from, 2); n < to; n++) {
    let divisor = 2;
    while (divisor * divisor <= n && n % divisor !== 0) divisor++;
    if (divisor * divisor > n) count++;
  }
  return count;
}

if (!isMainThread) {
  if (workerData?.module === import.meta.url) await serve(countPrimes);
} else if (import.meta.main) {
  const pool = new Pool<[number, number], number>(new URL(import.meta.url), 2);
  const results = Array.from({ length: 100 }, (_, i) => pool.run([i * 20_000, (i + 1) * 20_000]));
  await results[10];
  await pool.workers[0].terminate();
  console.log("Killed a worker.");
  const counts = await Promise.all(results);
  console.log(`${counts.length} results: ${counts.reduce((a, b) => a + b)} primes below 2,000,000`);
  await pool.close();
}
