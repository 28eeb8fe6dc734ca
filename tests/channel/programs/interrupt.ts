/** Interrupts itself, and says when its handler runs: after a blocking call, but during an async one. */

import process from "node:process";
import { SharedChannel } from "../../../mod.ts";

const channel = SharedChannel.create({ capacity: 1 });
process.on("SIGINT", () => channel.close("interrupted"));
process.kill(process.pid, "SIGINT");
try {
  channel.receiveSync({ timeout: 100 });
} catch ({ name }) {
  console.log(name);
}
await channel.receive().catch(({ reason }) => console.log(reason));
