/** Actors flood each other through queues that hold one letter, in each of Seymour's layouts. */

import { dedicatedQueues, mailerTree, oneMailer } from "./layouts.ts";
import { runActors } from "./run.ts";
import { wire } from "./wiring.ts";

const ACTORS = 4;
const LETTERS = 200;
const CAPACITY = 1;

const layouts = {
  "a queue for each pair": dedicatedQueues(ACTORS),
  "one mailer": oneMailer(ACTORS),
  "a tree of mailers": mailerTree(ACTORS),
};

for (const [name, layout] of Object.entries(layouts)) {
  const network = wire<number>(layout, CAPACITY);
  const counts = await runActors<number>(network, new URL("./flood.ts", import.meta.url), LETTERS);
  const total = counts.reduce((sum, count) => sum + count);
  console.log(`${name}: ${total} letters arrived in order, over ${network.queues.length} queues`);
}
