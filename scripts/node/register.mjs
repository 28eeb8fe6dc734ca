// `node --import` this to run the checkout's TypeScript on any Node from 20.6. Workers and the
// children of `node --test` inherit the flag. Other child processes do not, and stay as a user's are.

import module from "node:module";
import process from "node:process";

// Node 22 strips types too, but cannot parse `await using`.
if (!process.features.typescript || parseInt(process.versions.node) < 24) {
  process.setSourceMapsEnabled(true);
  module.register("./hooks.mjs", import.meta.url);
}
