/** An actor that sends numbered letters to all the others as fast as it can, and checks its own. */

import type { Mailbox } from "./mailbox.ts";

/** Resolves to the number of letters that it received. */
export default async function flood(mailbox: Mailbox<number>, letters: number): Promise<number> {
  const write = async (): Promise<void> => {
    for (let number = 0; number < letters; number++) {
      for (const peer of mailbox.peers) await mailbox.send(peer, number);
    }
    mailbox.close();
  };
  const read = async (): Promise<number> => {
    const due = new Map<number, number>();
    let received = 0;
    for await (const { from, body } of mailbox) {
      const expected = due.get(from) ?? 0;
      if (body !== expected) throw new Error(`Expected ${expected} from ${from}, got ${body}`);
      due.set(from, expected + 1);
      received++;
    }
    return received;
  };
  const [received] = await Promise.all([read(), write()]);
  return received;
}
