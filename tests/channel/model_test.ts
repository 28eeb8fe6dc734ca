import { test } from "../support/test.ts";
import { checkModel } from "./model.ts";

test("random async calls, aborts and closes deliver exactly once, in call order", () =>
  checkModel(400, 1));
