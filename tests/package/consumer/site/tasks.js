import { serve } from "@lockfree/queues/pool";

serve({ add: (a, b) => a + b, exit: () => new Promise(() => close()) });
