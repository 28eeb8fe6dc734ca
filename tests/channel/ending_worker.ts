import { SharedChannel } from "../../mod.ts";
import { serve } from "../../support/threads.ts";

serve({ collect: (handle) => [...SharedChannel.attach(handle)] });
