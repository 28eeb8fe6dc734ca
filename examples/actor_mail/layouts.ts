/**
 * The three ways to connect actors by one-to-one queues, from the introduction of Peter Seymour,
 * "An Efficient Wait-free Queue Implementation" (2007).
 *
 * Nodes are numbered: the actors first, where the number is the address, and then the mailers.
 */

export interface Layout {
  actors: number;
  /** For each node, its neighbours. Two neighbours have one queue in each direction. */
  neighbours: number[][];
}

function range(length: number): number[] {
  return Array.from({ length }, (_, i) => i);
}

function checkAtLeast(name: string, value: number, min: number): void {
  if (Number.isInteger(value) && value >= min) return;
  throw new RangeError(`Cannot lay out: ${name} must be an integer from ${min} up, got ${value}`);
}

/** A queue for each ordered pair: one hop, but n(n - 1) queues. */
export function dedicatedQueues(actors: number): Layout {
  checkAtLeast("actors", actors, 2);
  const all = range(actors);
  return { actors, neighbours: all.map((actor) => all.filter((other) => other !== actor)) };
}

/** Two hops and 2n queues, but one thread forwards every letter. */
export function oneMailer(actors: number): Layout {
  return mailerTree(actors, actors);
}

/** Each mailer serves up to `fanOut` actors or mailers: O(log n) hops and O(n) queues. */
export function mailerTree(actors: number, fanOut: number = 2): Layout {
  checkAtLeast("actors", actors, 2);
  checkAtLeast("fanOut", fanOut, 2);
  const neighbours: number[][] = range(actors).map(() => []);
  for (const roots = range(actors); roots.length > 1;) {
    const mailer = neighbours.length;
    const children = roots.splice(0, fanOut);
    for (const child of children) neighbours[child].push(mailer);
    neighbours.push(children);
    roots.push(mailer);
  }
  return { actors, neighbours };
}

/** The actors that a letter can reach once it has gone from node `from` to its neighbour `to`. */
export function actorsBehind(layout: Layout, from: number, to: number): number[] {
  if (to < layout.actors) return [to];
  return layout.neighbours[to].flatMap((next) =>
    next === from ? [] : actorsBehind(layout, to, next)
  );
}
