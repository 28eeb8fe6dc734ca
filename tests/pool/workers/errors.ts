import { serve } from "../../../src/pool/mod.ts";

serve({
  fail(options) {
    const config = { url: "/a", hooks: [() => {}] };
    throw Object.assign(new RangeError("bad", options), { code: "E_BAD", config });
  },
});
