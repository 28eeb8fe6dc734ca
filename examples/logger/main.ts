/** Logs ten lines with pino, and exits at once. Usage: main.ts [FILE] */

import process from "node:process";
import pino from "pino";
import { Destination } from "./destination.ts";

const log = pino({}, await Destination.open(process.argv[2]));
// A signal ends a process without its exit handlers, unless it is turned into an exit.
process.on("SIGINT", () => process.exit(130));
process.on("SIGTERM", () => process.exit(143));

for (let line = 1; line <= 10; line++) log.info({ line }, "of ten");
process.exit(0);
