import { SharedChannel } from "../../mod.ts";
import { serve } from "../../support/threads.ts";
import { fussy } from "../support/channels.ts";

serve({
  /** Sends 1, and then stops for good half-way through writing 5. */
  stickInSend(handle, entered) {
    const write = (value, writer) => {
      fussy.write(value, writer);
      if (value !== 5) return;
      Atomics.store(entered, 0, 1);
      Atomics.wait(entered, 0, 1);
    };
    const channel = SharedChannel.attach(handle, { ...fussy, write });
    channel.sendSync(1);
    channel.sendSync(5);
  },
});
