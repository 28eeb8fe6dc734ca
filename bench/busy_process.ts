/** Keeps a core busy until the process whose id it is given has gone. */

import process from "node:process";

const parent = Number(process.argv[2]);
console.log("busy");
for (;;) {
  for (const end = Date.now() + 200; Date.now() < end;);
  process.kill(parent, 0); // It sends nothing, and throws if there is no such process.
}
