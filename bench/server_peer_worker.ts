/** The same work for piscina. Its caller has the theme at hand, so it asks the main thread nothing. */

import { renderPage, type Theme } from "../examples/server/pages.ts";

export function render([theme, markdown]: [Theme, string]): string {
  return renderPage(theme, markdown);
}
