import { serve } from "../../support/threads.ts";
import * as blockStages from "./block_stages.ts";
import * as postedStages from "./posted_stages.ts";

const tasks = { ...blockStages, ...postedStages };

export type Tasks = typeof tasks;

serve(tasks);
