/**
 * Forwards letters between its neighbours.
 *
 * Each incoming queue has a loop of its own, which holds at most one letter, and a full outgoing
 * queue stops only the loops that need it. A letter in a tree never turns back, so every chain of
 * full queues ends at an actor, who is receiving. One loop over all the queues would deadlock: two
 * mailers could each wait to send to the other, with neither of them receiving.
 */

import { attach, type Wiring } from "./wiring.ts";

/** Resolves when every incoming queue is closed, and its letters are passed on. */
export async function runMailer<T>(wiring: Wiring<T>): Promise<void> {
  const { incoming, outgoing, routes } = attach(wiring);
  const loops = incoming.map(async (queue) => {
    for await (const letter of queue) await routes.get(letter.to)!.send(letter);
  });
  // Nothing more will go to a neighbour once all the other neighbours have finished.
  await Promise.all(outgoing.map(async (queue, neighbour) => {
    await Promise.all(loops.filter((_, i) => i !== neighbour));
    queue.close();
  }));
}
