/** Races and freezes of the worker pool. `subjects/pool.ts` has the calls. */

/** Three event loops park so often that each preemption more is a hundred times the schedules. */
function pool(title, script, { alone = false, ...options } = {}) {
  const threads = ["serveAsync", `${script} close`, ...alone ? [] : ["serveAsync"]];
  return {
    name: `pool: ${title}`,
    subject: "the worker pool",
    pool: true,
    threads,
    wide: !alone,
    ...options,
  };
}

const ALONE = { alone: true };

export const POOL_RACES = [
  pool("one call after another", "call settleAsync later settleAsync", ALONE),
  pool("a blocking call", "call call block", ALONE),
  pool("short blocks", "call settleAsync call settleAsync", { ...ALONE, noSpins: true }),
  pool("laps of the queue", "call call:20 call call:40 call settleAsync", ALONE),
  pool("two workers and a lap", "call call:40 call settleAsync"),
  pool("results that fill their ring", "call:40 call:40 call:40 stream:40 settleAsync", {
    ...ALONE,
    slots: 4,
  }),
  pool("async tasks side by side", "later hold later settleButOneAsync cancel settleAsync", {
    ...ALONE,
    concurrency: 2,
  }),
  pool("a stream that waits for credit", "pause read read read settleAsync", {
    ...ALONE,
    window: 1,
  }),
  pool("a stream gives up its permit", "pause later settleButOneAsync readAll settleAsync", {
    ...ALONE,
    window: 1,
  }),
  pool(
    "a stream goes on only with a permit",
    "pause hold later queueAsync read turn cancel settleAsync",
    { ...ALONE, window: 1, slots: 1 },
  ),
  pool("two workers stall at once", "pause pause call settleButTwoAsync cancel settleAsync", {
    window: 1,
  }),
  pool(
    "the last free worker retires",
    "pauseKeyed call retireOther settleButOneAsync cancel settleAsync",
    {
      window: 1,
    },
  ),
  pool("a call of the host", "ask ask settleAsync", ALONE),
  pool("a host that calls the pool", "askPool settleAsync", ALONE),
  pool("answers that fill their ring", "askThrice:30 settleAsync", { ...ALONE, concurrency: 2 }),
  pool("priorities", "high call low settleAsync", ALONE),
  pool("a backlog of a higher priority", "high high call settleAsync", { ...ALONE, slots: 1 }),
  pool("calls with and without a key", "keyed call keyed settleAsync", ALONE),
  pool("a key against a withdrawal", "call cancel keyed call settleAsync", { ...ALONE, slots: 4 }),
  pool("a backlog of a key", "keyed keyed call settleAsync", { ...ALONE, slots: 1 }),
  pool(
    "a session against other calls",
    "later session call grantAsync inSession endAsync settleAsync",
    {
      ...ALONE,
      concurrency: 2,
    },
  ),
  pool("a retirement against a claim", "call call settleButOneAsync retire stopAsync settleAsync"),
  pool("workers that retire by themselves", "call call settleAsync", { recycleAfter: 1 }),
  pool("a key goes to a successor", "keyed keyed fence settleAsync"),
  pool("an abort against a claim", "call hold cancel call settleAsync", ALONE),
  pool("an abort against posted arguments", "post turn cancel settleAsync", ALONE),
  pool("a claim makes room", "hold call queueAsync cancel settleAsync", { ...ALONE, slots: 1 }),
  pool(
    "no call waits behind another",
    "call settleAsync hold call settleButOneAsync cancel settleAsync",
  ),
  pool("a fence against a claim", "call call fence call settleAsync"),
  pool("a fence against a retry", "retry direct fence settleAsync"),
  pool("a fence against posted arguments", "post turn fence settleAsync"),
  pool("an assigned call keeps its place", "post call settleAsync", { ...ALONE, serving: true }),
  pool("moved buffers", "move call settleAsync move settleAsync", {
    ...ALONE,
    serving: true,
    maxBytes: 64,
  }),
  pool("assignments that fill their ring", "move postKeyed postKeyed keyed settleAsync", {
    ...ALONE,
    serving: true,
    concurrency: 4,
  }),
  pool("a moved buffer behind posted arguments", "post move settleAsync", {
    ...ALONE,
    serving: true,
    concurrency: 2,
    maxBytes: 128,
  }),
  pool("an abort that finds its ring full", "post post fillRing cancelLast settleAsync", {
    ...ALONE,
    serving: true,
    concurrency: 2,
  }),
  pool("an abort against a moved buffer", "move cancel settleAsync", { ...ALONE, serving: true }),
  pool("a fence against a moved buffer", "move fence settleAsync", { serving: true }),
  pool("a fence against an assigned call", "post fence settleAsync", { serving: true }),
  pool("long arguments and results", "call:100 call:200 call:100 settleAsync", ALONE),
  pool("a fence against long arguments", "call:100 fence call:100 settleAsync"),
];

export const POOL_FREEZES = [
  pool("a worker dies at any step", "call later outliveAsync"),
  pool("a worker dies with a retry and a call of its own", "retry direct outliveAsync"),
  pool("a worker dies in a call of the host", "ask outliveAsync"),
  pool("a worker dies as it retires", "call outliveAsync", { recycleAfter: 1 }),
  pool("a worker dies with posted arguments", "post outliveAsync"),
  pool("a worker dies with a moved buffer", "move outliveAsync", { serving: true }),
  pool("a worker dies with an assigned call", "post outliveAsync", { serving: true }),
  pool("a worker dies with long values", "call:100 outliveAsync call:100 outliveAsync"),
  pool("laps past a frozen worker", "call call call settleButOneAsync", { slots: 1 }),
  pool("a frozen worker swallows no wake-up", "call claimAsync call claimAsync"),
];
