// Prints what shows that the entry points share a thread's state. The arguments say how each of the
// three is loaded: by `import` or by `require`.

const process = require("node:process");
const { pathToFileURL } = require("node:url");
const { isMainThread, Worker, workerData } = require("node:worker_threads");

const ways = isMainThread ? process.argv.slice(2) : workerData;
const NAMES = ["", "/pool", "/pool/worker"].map((entry) => `@lockfree/queues${entry}`);

/** One at a time, since `require` refuses a module that an `import` is still loading. */
async function load() {
  const entries = [];
  for (const [i, name] of NAMES.entries()) {
    entries.push(ways[i] === "require" ? require(name) : await import(name));
  }
  return entries;
}

const worker = () => new Worker(pathToFileURL(__filename), { workerData: ways });

async function call({ SharedChannel }, { WorkerPool }, { transfer }) {
  const channel = SharedChannel.create({ capacity: 1 });
  const pool = WorkerPool.create({ worker, size: 1, data: channel.handle });
  const buffer = new ArrayBuffer(8);
  const seen = [await pool.call.length(transfer(buffer, [buffer])), buffer.byteLength];
  seen.push(await pool.call.serveAgain(), await pool.call.nested());
  // The pool's blocking call must keep the channel's pending send going.
  const sends = [channel.send(1), channel.send(2)];
  seen.push(pool.runSync("addTwo", [], { timeout: 30_000 }));
  await Promise.all([...sends, pool.close()]);
  console.log(seen.join("\n"));
}

function work({ SharedChannel }, whole, { serve }) {
  serve((handle) => {
    const channel = handle && SharedChannel.attach(handle);
    return {
      length: (buffer) => buffer.byteLength,
      addTwo: () => channel.receiveSync() + channel.receiveSync(),
      serveAgain() {
        try {
          whole.serve({});
        } catch (error) {
          return error.message;
        }
      },
      async nested() {
        const pool = whole.WorkerPool.create({ worker, size: 1 });
        return await pool.call.length(new ArrayBuffer(5)).finally(() => pool.close());
      },
    };
  });
}

load().then((entries) => (isMainThread ? call : work)(...entries));
