import { assertEquals } from "@std/assert";
import { serve } from "../../examples/audio/server.ts";
import { sleep, test } from "../support/test.ts";
import { withPage } from "./browser.ts";

async function until(condition) {
  for (const end = performance.now() + 30_000; !await condition(); await sleep(5)) {
    if (performance.now() > end) throw new Error(`Never true: ${condition}`);
  }
}

test("the audio example fills its channel, plays, runs dry in a stall and recovers", async () => {
  const { url, server } = await serve(0);
  try {
    assertEquals((await fetch(`${url}server.ts`)).status, 404);
    await withPage(url, async (page) => {
      const read = (id, key) => page.$eval(id, (element, key) => element[key], key);
      const shows = (id, text) => until(async () => text.test(await read(id, "textContent")));
      const press = (name) => page.click(`::-p-xpath(//button[.="${name}"])`);
      await shows("#ahead", /200 ms/);
      assertEquals(await read("#underruns", "textContent"), "0");
      await press("Play");
      await until(async () => await read("#level", "value") >= 0.05);
      await press("Stall for 500 ms");
      await shows("#underruns", /^[1-9]/);
      await until(async () => await read("#play", "textContent") === "Pause");
      await press("Pause");
      await shows("#ahead", /200 ms/);
    });
  } finally {
    server.close();
  }
});
