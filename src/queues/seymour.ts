/**
 * Seymour, "An Efficient Wait-free Queue Implementation". One producer and one consumer; wait-free,
 * with atomic loads and stores only.
 *
 * Two lists join two agents. Packets with messages travel to the consumer on one, and come back for
 * reuse on the other. The producer creates a packet only against its overdraft.
 *
 * Layout: a packet is `{ next, message }`. An agent is `{ write, read, end, credit, count }`, on a
 * line that only its thread writes. The producer's also holds `{ overdraft, created }`.
 *
 * Invariants: each list always holds at least one packet, which is never extracted. `credit` is the
 * number of packets from `read` up to `end`.
 *
 * Departures:
 * - `new Packet` takes the next of a block reserved for this queue, so creation needs no allocator
 *   and no CAS. The overdraft can grow up to the size of that block.
 * - `empty` scans only when the scanned packets are used up, which saves a shared read per call.
 * - `consume` returns the message, not a pointer to it.
 * - The timed calls live in the channel, and keep their deadline. The paper's can take twice the
 *   period, and do not try again after the last sleep.
 */

import type { Layout } from "../memory/layout.ts";
import { damaged, NULL } from "../memory/memory.ts";
import type { Fence, WordQueue } from "./contract.ts";

const MESSAGE = 1;
const [WRITE, READ, END, CREDIT, COUNT, OVERDRAFT, CREATED, GRANTED] = [0, 1, 2, 3, 4, 5, 6, 7];
/** The packets that the two lists start with. */
const FIRST_PACKETS = 2;

export class Seymour implements WordQueue {
  /** The most that the capacity can be raised to. */
  readonly limit: number;
  readonly producer: number;
  readonly consumer: number;
  readonly int32: Int32Array;
  readonly #firstCapacity: number;
  readonly #packets: number;

  constructor(layout: Layout, capacity: number, limit: number = capacity) {
    this.limit = limit;
    this.int32 = layout.memory.int32;
    this.#firstCapacity = capacity;
    this.producer = layout.take();
    this.consumer = layout.take();
    this.#packets = layout.take((limit + FIRST_PACKETS) * 8);
  }

  initialize(): boolean {
    this.int32.set([1, 2, 2, 0, 0, this.#firstCapacity, FIRST_PACKETS], this.producer);
    this.int32.set([2, 1, 1], this.consumer);
    return true;
  }

  get capacity(): number {
    return this.#firstCapacity + Atomics.load(this.int32, this.producer + GRANTED);
  }

  /** The paper's `produce`. */
  enqueue(message: number): boolean {
    const agent = this.producer;
    if (this.#empty(agent) && !this.#create()) return false; // Linearization point, if full.
    const packet = this.#extract(agent);
    this.int32[this.#address(packet) + MESSAGE] = message;
    this.#insert(agent, packet); // Linearization point.
    return true;
  }

  /** The paper's `consume`. */
  dequeue(fence?: Fence): number | undefined {
    const agent = this.consumer;
    if (this.#empty(agent) || fence?.revoked) return undefined; // Linearization point, if empty.
    this.#insert(agent, this.#extract(agent)); // Linearization point.
    // The packet now at `read` stays with the consumer until its next call.
    return this.int32[this.#address(this.int32[agent + READ]) + MESSAGE];
  }

  /** For the producer: how many enqueues will succeed even if no more packets come back. */
  spare(): number {
    this.#scan(this.producer);
    return this.int32[this.producer + OVERDRAFT] + this.int32[this.producer + CREDIT];
  }

  /** For the producer: allows `count` more packets. */
  grant(count: number): void {
    this.int32[this.producer + OVERDRAFT] += count;
    Atomics.store(
      this.int32,
      this.producer + GRANTED,
      this.capacity - this.#firstCapacity + count,
    );
  }

  countIn(): number {
    return Atomics.load(this.int32, this.producer + COUNT);
  }

  countOut(): number {
    return Atomics.load(this.int32, this.consumer + COUNT);
  }

  #scan(agent: number): void {
    const int32 = this.int32;
    for (;;) {
      const packet = Atomics.load(int32, this.#address(int32[agent + END]));
      if (packet === NULL) return;
      int32[agent + END] = packet;
      if (++int32[agent + CREDIT] >>> 0 > this.limit) throw damaged("a packet list has no end");
    }
  }

  #empty(agent: number): boolean {
    if (this.int32[agent + CREDIT] === 0) this.#scan(agent);
    return this.int32[agent + CREDIT] === 0;
  }

  #extract(agent: number): number {
    const int32 = this.int32;
    const packet = int32[agent + READ];
    int32[agent + READ] = int32[this.#address(packet)];
    int32[agent + CREDIT]--;
    return packet;
  }

  #insert(agent: number, packet: number): void {
    const int32 = this.int32;
    int32[this.#address(packet)] = NULL;
    Atomics.store(int32, this.#address(int32[agent + WRITE]), packet);
    // Whoever sees the count must find the packet, and a plain store could pass the one above.
    Atomics.store(int32, agent + COUNT, int32[agent + COUNT] + 1);
    int32[agent + WRITE] = packet;
  }

  #create(): boolean {
    const int32 = this.int32;
    const agent = this.producer;
    if (int32[agent + OVERDRAFT] === 0) return false;
    const packet = ++int32[agent + CREATED];
    int32[this.#address(packet)] = int32[agent + READ];
    int32[agent + READ] = packet;
    int32[agent + OVERDRAFT]--;
    int32[agent + CREDIT]++;
    return true;
  }

  #address(packet: number): number {
    if (packet < 1 || packet > this.limit + FIRST_PACKETS) {
      throw damaged(`pointer ${packet} is outside the packets`);
    }
    return this.#packets + 2 * (packet - 1);
  }
}
