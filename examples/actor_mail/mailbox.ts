/**
 * An actor's end of the mail, the same in every layout.
 *
 * Letters from one actor to another keep their order, since they all take one path of FIFO queues.
 *
 * Full queues cannot deadlock as long as every actor goes on receiving while a send of its own
 * waits. So do not await a send inside the receiving loop. Send from a second async function, or
 * reply without awaiting: if askers await their answers, at most one reply for each is pending.
 */

import { ChannelClosedError, select, type SharedChannel } from "../../mod.ts";
import { attach, type Letter, type Wiring } from "./wiring.ts";

export class Mailbox<T> {
  readonly address: number;
  /** The addresses of the other actors. */
  readonly peers: readonly number[];
  readonly #incoming: SharedChannel<Letter<T>>[];
  readonly #routes: Map<number, SharedChannel<Letter<T>>>;

  constructor(wiring: Wiring<T>) {
    const { incoming, routes } = attach(wiring);
    this.address = wiring.node;
    this.peers = [...routes.keys()].sort((a, b) => a - b);
    this.#incoming = incoming;
    this.#routes = routes;
  }

  /** Resolves when the first queue on the way has taken the letter. */
  async send(to: number, body: T): Promise<void> {
    const queue = this.#routes.get(to);
    if (queue === undefined) {
      throw new RangeError(`Cannot send: no other actor has the address ${to}`);
    }
    await queue.send({ from: this.address, to, body });
  }

  /** Says that this actor will send no more. Await its sends first. It can still receive. */
  close(): void {
    for (const queue of this.#routes.values()) queue.close();
  }

  /** Yields letters until every other actor has closed, and all that they sent has arrived. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Letter<T>> {
    try {
      while (true) yield (await select(this.#incoming)).value;
    } catch (error) {
      if (!(error instanceof ChannelClosedError) || error.reason !== undefined) throw error;
    }
  }
}
