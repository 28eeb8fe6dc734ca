/** What only the main thread has. A real server would have its connections here. */

import type { Theme } from "./pages.ts";

const COLORS = ["navy", "teal", "maroon", "purple"];

export class Database {
  queries = 0;

  async loadTheme(tenant: string): Promise<Theme> {
    this.queries++;
    await new Promise((resolve) => setTimeout(resolve, 1));
    return { title: `Pages of ${tenant}`, color: COLORS[tenant.length % COLORS.length] };
  }
}
