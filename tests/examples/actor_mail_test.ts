import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { dedicatedQueues, mailerTree, oneMailer } from "../../examples/actor_mail/layouts.ts";
import { Mailbox } from "../../examples/actor_mail/mailbox.ts";
import { runMailer } from "../../examples/actor_mail/mailer.ts";
import { runActors } from "../../examples/actor_mail/run.ts";
import { wire } from "../../examples/actor_mail/wiring.ts";
import { runProgram, sleep, test, until } from "../support/test.ts";

const range = (length) => Array.from({ length }, (_, i) => i);

/** Runs a network of capacity 1 on this thread. */
function start(layout) {
  const network = wire(layout, 1);
  return {
    mailboxes: network.actors.map((wiring) => new Mailbox(wiring)),
    mailers: Promise.all(network.mailers.map(runMailer)),
  };
}

async function readAll(mailbox) {
  const bySender = {};
  for await (const { from, to, body } of mailbox) {
    assertEquals(to, mailbox.address);
    (bySender[from] ??= []).push(body);
  }
  return bySender;
}

test("actors in workers flood each other through queues of one letter, in every layout", () => {
  const { status, stdout } = runProgram(
    new URL("../../examples/actor_mail/main.ts", import.meta.url),
  );
  assertEquals(stdout.split("\n"), [
    "a queue for each pair: 2400 letters arrived in order, over 12 queues",
    "one mailer: 2400 letters arrived in order, over 8 queues",
    "a tree of mailers: 2400 letters arrived in order, over 12 queues",
    "",
  ]);
  assertEquals(status, 0);
});

// `held` is what fits between the first and the last actor: a letter in each queue and each mailer.
for (
  const [name, layout, held] of [
    ["dedicated queues", dedicatedQueues(5), 1],
    ["one mailer", oneMailer(5), 3],
    ["a full tree", mailerTree(8), 11],
    ["an uneven tree", mailerTree(7, 3), 5],
  ]
) {
  test(`with ${name}, each pair's letters keep their order under an all-to-all flood`, async () => {
    const { mailboxes, mailers } = start(layout);
    const bodies = (from, to) => range(20).map((i) => `${from} to ${to}: ${i}`);
    await Promise.all(mailboxes.map(async (mailbox, me) => {
      const others = range(layout.actors).filter((actor) => actor !== me);
      const writing = Promise.all(others.map(async (to) => {
        for (const body of bodies(me, to)) await mailbox.send(to, body);
      })).then(() => mailbox.close());
      const [received] = await Promise.all([readAll(mailbox), writing]);
      assertEquals(received, Object.fromEntries(others.map((from) => [from, bodies(from, me)])));
    }));
    await mailers;
  });

  test(`with ${name}, an actor that does not read holds its sender back`, async () => {
    const { mailboxes, mailers } = start(layout);
    const last = layout.actors - 1;
    let accepted = 0;
    const writing = (async () => {
      for (; accepted < 50; accepted++) await mailboxes[0].send(last, accepted);
      for (const mailbox of mailboxes) mailbox.close();
    })();
    await until(() => accepted >= held);
    await sleep(20);
    const stoppedAt = accepted;
    const [received] = await Promise.all([readAll(mailboxes[last]), writing, mailers]);
    assertEquals(stoppedAt, held);
    assertEquals(received, { 0: range(50) });
  });
}

test("actors that all ask and answer each other through a tree do not deadlock", async () => {
  const { mailboxes, mailers } = start(mailerTree(5));
  const answers = await Promise.all(mailboxes.map(async (mailbox) => {
    let answered;
    const replies = [];
    const got = [];
    const asking = (async () => {
      for (const peer of [...mailbox.peers, ...mailbox.peers]) {
        const answer = new Promise((resolve) => answered = resolve);
        await mailbox.send(peer, "who?");
        got.push(await answer);
      }
    })();
    for await (const { from, body } of mailbox) {
      if (body !== "who?") answered(body);
      else if (replies.push(mailbox.send(from, mailbox.address)) === 8) {
        Promise.all([asking, ...replies]).then(() => mailbox.close());
      }
    }
    await asking;
    return got.join("");
  }));
  await mailers;
  assertEquals(answers, ["12341234", "02340234", "01340134", "01240124", "01230123"]);
});

test("an actor that fails stops the network, and is named", async () => {
  const module = new URL("./fixtures/failing_actor.ts", import.meta.url);
  const run = () => runActors(wire(dedicatedQueues(2), 1), module, 100);
  await assertRejects(run, Error, "Actor 1 failed: it returned before reading a letter");
});

test("an unknown address and an impossible layout are refused", async () => {
  const [mailbox] = start(dedicatedQueues(2)).mailboxes;
  await assertRejects(() => mailbox.send(2, "hello"), RangeError, "address 2");
  assertThrows(() => mailerTree(4, 1), RangeError, "fanOut");
  assertThrows(() => oneMailer(1), RangeError, "actors");
});
