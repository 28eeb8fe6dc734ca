/** The same stages on `postMessage` at its best: a few buffers go round, and are transferred each time. */

import { onMessage, type Port } from "../../support/threads.ts";
import { check, draw, FRAME_BYTES, shade } from "./picture.ts";

type Message = { n: number; buffer: ArrayBuffer };

let next: Port;
/** The frames that have come, and that this stage has not asked for yet. */
const arrived: Message[] = [];
let onArrival = (): void => {};

/** The first stage has the buffers to begin with. */
export function connect(input: Port, output: Port, buffers: number): void {
  next = output;
  while (arrived.length < buffers) arrived.push({ n: 0, buffer: new ArrayBuffer(FRAME_BYTES) });
  onMessage<Message>(input, (message) => (arrived.push(message), onArrival()));
}

async function pass(count: number, work: (pixels: Uint32Array, n: number) => void): Promise<void> {
  for (let n = 0; n < count; n++) {
    while (arrived.length === 0) await new Promise<void>((resolve) => onArrival = resolve);
    const { buffer } = arrived.shift()!;
    work(new Uint32Array(buffer), n);
    next.postMessage({ n, buffer }, [buffer]);
  }
}

export const drawPosted = (count: number): Promise<void> => pass(count, draw);
export const shadePosted = (count: number): Promise<void> => pass(count, shade);
export const recordPosted = (count: number): Promise<void> => pass(count, check);
