import { serve } from "../../../src/pool/mod.ts";

serve({ then: (n) => n + 1 });
