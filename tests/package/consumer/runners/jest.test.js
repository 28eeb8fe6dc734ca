const declareCases = require("./cases.cjs");

declareCases({ test, expect }, {
  ...require("@lockfree/queues"),
  ...require("@lockfree/queues/msgpack"),
  ...require("@lockfree/queues/pool"),
});
