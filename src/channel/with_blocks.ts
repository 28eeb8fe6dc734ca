/** Any transport, for messages that may have blocks. Those go with their message or not at all. */

import type { Carrier, Shipment } from "../heap/carrier.ts";
import { NOBODY } from "../heap/references.ts";
import type { Mark } from "../memory/memory.ts";
import type { Fence } from "../queues/contract.ts";
import { wasSent } from "../transports/unsent.ts";
import { type Batch, type Parts, Transport, type Unsent } from "../transports/transport.ts";

/** While it waits, its blocks fall to its sender's lease. */
class UnsentWithBlocks implements Unsent {
  declare private readonly message: Unsent;
  declare private readonly shipment: Shipment;

  constructor(message: Unsent, shipment: Shipment) {
    this.message = message;
    this.shipment = shipment;
  }

  send(force?: boolean): boolean {
    const { shipment } = this;
    let sent = false;
    shipment.entrust(NOBODY);
    try {
      return sent = this.message.send(force);
    } finally {
      if (sent) shipment.finish();
      else shipment.entrust();
    }
  }

  keep(): Unsent {
    try {
      this.message.keep();
    } catch (error) {
      this.discard();
      throw error;
    }
    return this;
  }

  discard(): void {
    this.message.discard();
    this.shipment.undo();
  }
}

export class WithBlocks<T> extends Transport<T> {
  declare private readonly inner: Transport<T>;
  declare private readonly carrier: Carrier;

  constructor(parts: Parts<T>, inner: Transport<T>, carrier: Carrier) {
    super(parts);
    this.inner = inner;
    this.carrier = carrier;
  }

  hold(value: T): Unsent {
    const { carrier } = this;
    const outer = carrier.swapOutgoing(undefined);
    let message: Unsent;
    try {
      message = this.inner.hold(value);
    } catch (error) {
      carrier.swapOutgoing(outer)?.undo();
      throw error;
    }
    const shipment = carrier.swapOutgoing(outer);
    return shipment === undefined ? message : new UnsentWithBlocks(message, shipment);
  }

  offer(value: T, force?: boolean): Unsent | undefined {
    const message = this.hold(value);
    try {
      return message.send(force) ? undefined : message;
    } catch (error) {
      message.discard();
      throw error;
    }
  }

  send(value: T): boolean {
    return wasSent(this.offer(value));
  }

  override forceSend(value: T): boolean {
    return this.inner.canForce ? wasSent(this.offer(value, true)) : super.forceSend(value);
  }

  sendMany(batch: Batch<T>): Unsent | undefined {
    for (; batch.at < batch.end; batch.at++) {
      const refused = this.offer(batch.items[batch.at]);
      if (refused !== undefined) return refused;
    }
  }

  receive(fence: Fence | undefined): T | undefined {
    let value: T | undefined;
    try {
      value = this.inner.receive(fence);
    } catch (error) {
      this.carrier.closeArrivals();
      throw error;
    }
    this.carrier.takeArrivals();
    return value;
  }

  override dropOldest(fence: Fence | undefined): boolean {
    const dropped = this.inner.dropOldest(fence);
    this.carrier.closeArrivals();
    return dropped;
  }

  override takeLead(): number {
    return this.inner.takeLead();
  }

  countIn(): number {
    return this.inner.countIn();
  }

  countOut(): number {
    return this.inner.countOut();
  }

  override countDropped(): number {
    return this.inner.countDropped();
  }

  seal(): void {
    this.inner.seal();
  }

  override watch(count: "in" | "out", mark?: Mark): void {
    this.inner.watch(count, mark);
  }

  override initialize(): void {
    this.inner.initialize();
  }

  override resume(side: "send" | "receive"): void {
    this.inner.resume(side);
  }

  override heldBytes(): number {
    return this.inner.heldBytes();
  }
}
