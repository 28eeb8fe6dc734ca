import "../examples/frames/worker.ts";
