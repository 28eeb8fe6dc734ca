/**
 * A port for moved buffers that nobody listens on. A record in a ring says when it has a message, and
 * that is taken there and then, so neither thread has to park or to turn its event loop for it.
 */

import { kindOf } from "../../codecs/value/kinds.ts";
import { bufferOf } from "../../codecs/views.ts";
import { type PolledPort, type PolledPorts, polledPorts } from "../../runtime/ports.ts";
import { unmovable } from "./detach.ts";
import type { OutOfBand } from "./packer.ts";

function isBuffer(attachment: object): boolean {
  return kindOf(bufferOf(attachment)).name === "ArrayBuffer";
}

export class BufferPort {
  readonly #port: PolledPort;
  readonly #receive: PolledPorts["receiveMessageOnPort"];

  constructor(port: PolledPort, receive: PolledPorts["receiveMessageOnPort"]) {
    this.#port = port;
    this.#receive = receive;
  }

  /** Returns this thread's end, and what the other thread is to {@link adopt}. A browser has none. */
  static open(): [BufferPort, PolledPort] | undefined {
    const ports = polledPorts();
    if (ports === undefined) return undefined;
    const { port1, port2 } = new ports.MessageChannel();
    return [new BufferPort(port1, ports.receiveMessageOnPort), port2];
  }

  static adopt(port: PolledPort): BufferPort | undefined {
    const ports = polledPorts();
    return ports && new BufferPort(port, ports.receiveMessageOnPort);
  }

  /** Returns false unless all the attachments are moved buffers. It throws as `detach` does. */
  send(action: string, { attachments, transfer }: OutOfBand): boolean {
    if (transfer.length === 0 || !attachments.every(isBuffer)) return false;
    try {
      this.#port.postMessage(new Set([attachments]), transfer); // See `post_format.ts` for the set.
    } catch (cause) {
      throw unmovable(action, cause);
    }
    return true;
  }

  /** The attachments of the oldest message. */
  take(): object[] {
    const received = this.#receive(this.#port);
    if (received === undefined) throw new Error("The buffers that were moved have not arrived");
    const [attachments] = received.message as Set<object[]>;
    return attachments;
  }

  close(): void {
    this.#port.close();
  }
}
