import { assertEquals } from "@std/assert";
import { serve } from "../../examples/audio/server.ts";
import { test } from "../support/test.ts";
import { withPage } from "./chromium.ts";

test("the audio example fills its channel, plays, runs dry in a stall and recovers", async () => {
  const { url, server } = await serve(0);
  try {
    assertEquals((await fetch(`${url}server.ts`)).status, 404);
    await withPage(url, async (page) => {
      const shows = (id, text) => page.locator(id, { hasText: text }).waitFor();
      const sounds = async () => {
        while (await page.locator("#level").evaluate((meter) => meter.value) < 0.05);
      };
      await shows("#ahead", "200 ms");
      assertEquals(await page.textContent("#underruns"), "0");
      await page.getByRole("button", { name: "Play" }).click();
      await sounds();
      await page.getByRole("button", { name: "Stall for 500 ms" }).click();
      await shows("#underruns", /^[1-9]/);
      await page.getByRole("button", { name: "Pause" }).click();
      await shows("#ahead", "200 ms");
    });
  } finally {
    server.close();
  }
});
