/** The tasks of the example server, as one of the benchmark's programs. */

import "../examples/server/tasks.ts";
