/** Serves an instance of a class. */

import { serve } from "../../../src/pool/mod.ts";

class Counter {
  #count = 0;

  next() {
    return ++this.#count;
  }
}

serve(new Counter());
