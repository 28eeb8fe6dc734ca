/** Serves a plain object, after a top-level `await`. */

await new Promise((resolve) => setTimeout(resolve, 30));
const { serve } = await import("../../../src/pool/mod.ts");

serve({ add: (a, b) => a + b });
