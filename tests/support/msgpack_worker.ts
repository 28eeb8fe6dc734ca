import { SharedChannel } from "../../mod.ts";
import { msgpack } from "../../src/codecs/msgpack.ts";
import { serve } from "../../support/threads.ts";

serve({
  echo(from, to) {
    const output = SharedChannel.attach(to, msgpack());
    for (const value of SharedChannel.attach(from, msgpack())) output.sendSync(value);
  },
});
