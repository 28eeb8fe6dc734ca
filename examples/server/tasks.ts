/** What each worker runs. A tenant's calls have its name as their key, so one worker has its theme. */

import { serve, type TaskContext } from "../../src/pool/mod.ts";
import type { Database } from "./database.ts";
import { renderPage, type Theme } from "./pages.ts";

const MAX_THEMES = 1000;
const themes = new Map<string, Theme>();

type Task = TaskContext<Pick<Database, "loadTheme">>;

const table = {
  async render(this: Task, tenant: string, markdown: string): Promise<string> {
    let theme = themes.get(tenant);
    if (theme === undefined) {
      theme = await this.host.loadTheme(tenant);
      if (themes.size === MAX_THEMES) themes.delete(themes.keys().next().value!);
      themes.set(tenant, theme);
    }
    // The client may have left while the theme was loading.
    return this.aborted ? "" : renderPage(theme, markdown);
  },

  ping: (): string => "ok",
};

export const tasks: typeof table = serve(table);
