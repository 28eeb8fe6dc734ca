import { workerData } from "node:worker_threads";
import { SharedChannel } from "../../../mod.ts";

SharedChannel.attach(workerData).sendSync(8);
