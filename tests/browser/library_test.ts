import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { test } from "../support/test.ts";
import { browser, withPage } from "./browser.ts";
import { browserName } from "./launch.ts";
import { runOn } from "./page.ts";
import { origin } from "./server.ts";

const MANY_TO_MANY = ["mpmc", "michael-scott", "fober", "shann"];
const ALGORITHMS = [...MANY_TO_MANY, "spsc", "seymour"];
const TEXTS = [0, 1, 40, 200, 5000, 70_000].map((length) => "\ufeffé€😀".repeat(length));

const range = (length) => Array.from({ length }, (_, i) => i);

/** `body` gets `run(scenario, ...args)`. */
function pageTest(name, body, { mode = "bundled", expected } = {}) {
  test(name, () => withPage(`${origin}/${mode}/`, (page) => body(runOn(page)), expected));
}

console.log(`note: ${await browser.version()}`);

pageTest("the pages of these tests forbid eval", async (run) => {
  assertMatch(await run("evaluate"), /^EvalError/);
}, { expected: /blocked a JavaScript eval/ });

pageTest("a page and a worker exchange messages in order on every algorithm", async (run) => {
  for (const algorithm of ALGORITHMS) {
    assertEquals(await run("echo", "int32", range(500), algorithm), range(500), algorithm);
  }
});

pageTest("four workers share a channel, and each message arrives once, in order", async (run) => {
  for (const algorithm of MANY_TO_MANY) {
    const received = await run("manyToMany", algorithm, 2000);
    const sorted = (values) => values.toSorted((a, b) => a - b);
    assertEquals(sorted(received.flat()), range(4000), algorithm);
    for (const values of received) {
      for (const part of [values.filter((n) => n < 2000), values.filter((n) => n >= 2000)]) {
        assertEquals(part, sorted(part), algorithm);
      }
    }
  }
});

pageTest(
  "text arrives equal, although a browser's text codecs refuse shared views",
  async (run) => {
    for (const algorithm of ["mpmc", "spsc", "michael-scott"]) {
      assertEquals(await run("echo", "string", TEXTS, algorithm), TEXTS, algorithm);
    }
    const records = TEXTS.map((text, id) => ({ id, text }));
    assertEquals(await run("echoJson", records), records);
    assertEquals(await run("echoStruct", { id: "uint32", text: "string" }, records), records);
  },
);

pageTest(
  "a broadcast reaches every worker, and a late reader knows what it missed",
  async (run) => {
    const all = range(200);
    assertEquals(await run("broadcast", 200), {
      all: [all, all],
      kept: all.slice(-4),
      missed: 196,
    });
  },
);

pageTest("long values are copied, and blocks change hands without a copy", async (run) => {
  assertEquals(await run("echoLong", 500_000), [500_000, 9, true]);
  assertEquals(await run("invertBlocks", [1, 3_000_000]), {
    seen: [[1, 250, 250], [3_000_000, 250, 250]],
    left: 0,
  });
});

pageTest("received bytes are unshared, so a browser's own functions take them", async (run) => {
  const lengths = [0, 1, 200, 5000, 70_000];
  for (const codec of ["bytes", "pooledBytes"]) {
    assertEquals(await run("echoBytes", codec, lengths), lengths.map((n) => "A".repeat(n)));
  }
});

pageTest(
  "the default codec works without Buffer and eval, and refuses the page's objects",
  async (run) => {
    const texts = [...TEXTS.slice(0, 5), "plain ASCII, and not so short"];
    for (const algorithm of ["mpmc", "spsc"]) {
      const { refused, ...rest } = await run("echoValues", texts, algorithm);
      assertEquals(rest, { texts: texts.flatMap((text) => Array(10).fill(text)), intact: true });
      assertMatch(refused, /at node is an? HTMLBodyElement/);
    }
  },
);

pageTest("msgpack carries rich values without eval", async (run) => {
  for (const text of [TEXTS[3], "é".repeat(200)]) {
    assertEquals(await run("echoRich", text), {
      rows: range(20).map((id) => ({ id, big: 2n ** 70n })),
      at: new Date(5),
      map: [[1n, text]],
      view: ["Float32Array", 0.5],
    });
  }
});

for (const codec of ["the default codec", "msgpack"]) {
  pageTest(`an error sent with ${codec} arrives with its stack`, async (run) => {
    const errors = await run("echoErrors", codec === "msgpack");
    assertEquals(errors.map(({ received }) => received.name), ["RangeError", "TypeError", "Full"]);
    for (const { sent, received } of errors) {
      assertStringIncludes(sent.stack, "makeErrors");
      assertEquals(received, sent);
    }
  });
}

pageTest("the published queues work on a page", async (run) => {
  const names = ["MichaelScottQueue", "FoberQueue", "ShannQueue", "SeymourQueue"];
  assertEquals(await run("queues", names), names.map(() => [true, -5]));
});

pageTest(
  "a blocking call on the main thread does nothing and names the async form",
  async (run) => {
    const { errors, size } = await run("block");
    for (const [form, error] of Object.entries(errors)) {
      assertMatch(error, new RegExp(`^TypeError: Cannot block.*\`${form}\``));
    }
    assertEquals(size, 1);
  },
);

pageTest("async calls on a page work without Atomics.waitAsync", async (run) => {
  assertEquals(await run("echoWithoutWaitAsync", range(100)), range(100));
});

pageTest("a wait on a page that times out or is aborted takes nothing", async (run) => {
  const { errors, left } = await run("giveUp");
  for (const error of errors) assertMatch(error, /^TimeoutError/);
  assertEquals(left, 1);
});

pageTest("a busy async loop on a page lets timers run", async (run) => {
  assertStringIncludes(await run("busyLoop"), "the timer ran");
});

pageTest(
  "select takes each message once on a page, and selectSync works in a worker",
  async (run) => {
    assertEquals(await run("select", 300), [range(300), range(300)]);
    assertEquals(await run("selectInWorker"), "second");
  },
);

pageTest("a page pipes the browser's own streams through a worker", async (run) => {
  const text = range(100_000).join();
  assertEquals(await run("streams", text), text);
});

pageTest(
  "aborting a writable on a page fails the readable after the sent messages",
  async (run) => {
    const [first, error] = await run("abortStream", "upload failed");
    assertEquals(first, 1);
    assertMatch(error, /^ChannelClosedError.*upload failed/);
  },
);

pageTest("a page can wait until a worker has taken everything", async (run) => {
  assertEquals(await run("flush"), 0);
});

pageTest("a tied worker's crash closes the channel with its reason", async (run) => {
  assertMatch(await run("crash"), /^ChannelClosedError.*worker crashed.*out of cheese/);
});

pageTest("a worker can close the channel when its async handler rejects", async (run) => {
  assertMatch(await run("rejectInHandler"), /^ChannelClosedError.*out of cheese/);
}, { expected: /out of cheese/ });

pageTest("a tied worker whose script is not found closes the channel, and says so", async (run) => {
  assertMatch(await run("tieToMissing"), /^ChannelClosedError.*could not load/);
}, { expected: /404|missing\.js/ });

pageTest("a page can fence a worker off", async (run) => {
  assertMatch(await run("revoke"), /^LeaseRevokedError/);
});

pageTest("an AudioWorklet plays every sample from a worker, in order", async (run) => {
  assertEquals(await run("play", 20_000), range(20_000));
});

pageTest(
  "numeric try forms work in an AudioWorklet, which lacks text codecs and timers",
  async (run) => {
    const lacking = ["TextEncoder", "TextDecoder", "setTimeout", "performance"];
    assertEquals(await run("inWorklet", "globals", "Atomics", ...lacking), ["Atomics"]);
    const values = { int32: -1, uint32: 2 ** 31, float32: 0.5, float64: 0.1, bigint64: -1n };
    for (const algorithm of ALGORITHMS) {
      for (const [codec, value] of Object.entries(values)) {
        assertEquals(await run("relayInWorklet", codec, value, algorithm), value, algorithm);
      }
    }
  },
);

pageTest("receiveSync in an AudioWorklet throws, and takes nothing", async (run) => {
  const { empty, waiting, left } = await run("inWorklet", "block");
  for (const error of [empty, waiting]) assertMatch(error, /^TypeError: Cannot block/);
  assertEquals(left, 1);
});

pageTest("a pool runs calls, streams and transfers, and does not block a page", async (run) => {
  const { failure, blocked, ...seen } = await run("poolCalls");
  assertEquals(failure.message, "too far");
  // Firefox's stacks do not begin with the message.
  assertMatch(
    failure.stack,
    browserName === "firefox" ? /^failingTask@/ : /too far\n.*failingTask/,
  );
  assertMatch(blocked, /^TypeError: Cannot block.*`run`/);
  assertEquals(seen, {
    sums: true,
    reversed: [3, 2, 1, 0],
    blob: "text",
    items: 100,
    each: [2, 2],
  });
});

pageTest("a pool carries blocks and long values, and closes a task's blocks", async (run) => {
  assertEquals(await run("poolBlocks"), [2000, 2_000_000, 0]);
});

pageTest("a pool has its host, context, sessions, recycling and hooks", async (run) => {
  assertEquals(await run("poolInServer"), {
    results: [["about", "trace"], 4],
    workers: 1,
    recycled: true,
    late: "TimeoutError",
    reports: 14,
    errors: ["WorkerCrashedError"],
  });
});

pageTest("a worker can block on a pool of its own", async (run) => {
  // With a debugger attached, as under WebDriver, Firefox hangs in about one of a hundred calls of
  // `new Worker` in a worker: parent and child wait on one condition variable, and it wakes one.
  assertEquals(await run(browserName === "firefox" ? "poolInWorkerByPort" : "poolInWorker"), 3);
});

pageTest("a pool replaces a worker that throws, closes, is terminated or hangs", async (run) => {
  const [crashed, ...seen] = await run("poolDeaths");
  assertMatch(crashed, /^WorkerCrashedError: Cannot finish crash: .*boom/);
  assertEquals(seen, [
    "WorkerCrashedError: Cannot finish exit: its worker exited",
    "WorkerCrashedError: Cannot finish spin: its worker was terminated",
    "Error: enough",
    3,
    5,
  ]);
});

pageTest("without isolation the import succeeds, and create names COOP and COEP", async (run) => {
  const { isolated, errors } = await run("create");
  assertEquals(isolated, false);
  errors.push(await run("createPool"));
  for (const error of errors) assertMatch(error, /^Error: Cannot create.*COOP and COEP/);
}, { mode: "unisolated" });

for (const mode of ["plain", "minified"]) {
  pageTest(
    `${mode} modules work on a page, in a worker, a pool and an AudioWorklet`,
    async (run) => {
      assertEquals(await run("poolBlocks"), [2000, 2_000_000, 0]);
      assertEquals(await run("echo", "string", TEXTS, "mpmc"), TEXTS);
      assertEquals((await run("echoRich", "text")).map, [[1n, "text"]]);
      assertEquals(await run("play", 1000), range(1000));
    },
    { mode },
  );
}
