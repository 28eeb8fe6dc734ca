/** The work itself: Markdown in, a tenant's page out. */

import { marked } from "marked";

export interface Theme {
  readonly title: string;
  readonly color: string;
}

/** The Markdown is trusted here. Pass a stranger's through a sanitizer. */
export function renderPage({ title, color }: Theme, markdown: string): string {
  const body = marked.parse(markdown, { async: false });
  return `<!doctype html><title>${title}</title><body style="color: ${color}">\n${body}</body>\n`;
}
