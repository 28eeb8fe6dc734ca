/** Makes the queues of a layout, and gives each node its ends of them. */

import { type ChannelHandle, codecs, SharedChannel } from "../../mod.ts";
import { actorsBehind, type Layout } from "./layouts.ts";

export interface Letter<T> {
  from: number;
  to: number;
  body: T;
}

/** A node's connection to one neighbour. */
export interface Link<T> {
  incoming: ChannelHandle<Letter<T>>;
  outgoing: ChannelHandle<Letter<T>>;
  /** The actors whose letters leave this way. */
  addresses: number[];
}

/** All that one node needs. It can be sent to a worker. */
export interface Wiring<T> {
  node: number;
  links: Link<T>[];
}

export interface Network<T> {
  actors: Wiring<T>[];
  mailers: Wiring<T>[];
  queues: SharedChannel<Letter<T>>[];
}

export function wire<T>(layout: Layout, capacity: number): Network<T> {
  const queues = new Map<string, SharedChannel<Letter<T>>>();
  const queue = (from: number, to: number): ChannelHandle<Letter<T>> => {
    const key = `${from} ${to}`;
    if (!queues.has(key)) {
      const codec = codecs.json<Letter<T>>();
      queues.set(key, SharedChannel.create({ algorithm: "seymour", capacity, codec }));
    }
    return queues.get(key)!.handle;
  };
  const nodes = layout.neighbours.map((neighbours, node) => ({
    node,
    links: neighbours.map((other) => ({
      incoming: queue(other, node),
      outgoing: queue(node, other),
      addresses: actorsBehind(layout, node, other),
    })),
  }));
  return {
    actors: nodes.slice(0, layout.actors),
    mailers: nodes.slice(layout.actors),
    queues: [...queues.values()],
  };
}

/** Attaches to a node's queues. `routes` gives the outgoing queue for each address. */
export function attach<T>({ links }: Wiring<T>): {
  incoming: SharedChannel<Letter<T>>[];
  outgoing: SharedChannel<Letter<T>>[];
  routes: Map<number, SharedChannel<Letter<T>>>;
} {
  const outgoing = links.map((link) => SharedChannel.attach(link.outgoing));
  return {
    incoming: links.map((link) => SharedChannel.attach(link.incoming)),
    outgoing,
    routes: new Map(links.flatMap((link, i) => link.addresses.map((to) => [to, outgoing[i]]))),
  };
}
