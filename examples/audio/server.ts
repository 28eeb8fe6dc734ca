/** Serves the page on loopback, with the two headers that a browser wants for shared memory. */

import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, extname } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const HEADERS = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
  "Content-Security-Policy": "default-src 'self'; img-src data:",
};

const TYPES: Record<string, string> = {
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
};

/** Port 0 takes any free port. */
export async function serve(port: number): Promise<{ url: string; server: Server }> {
  const { outputFiles } = await build({
    absWorkingDir: fileURLToPath(new URL("./", import.meta.url)),
    entryPoints: ["index.html", "style.css", "page.ts", "synthesizer.ts", "player.ts"],
    loader: { ".html": "copy" },
    bundle: true,
    format: "esm",
    outdir: "site",
    write: false,
  });
  const files = new Map(outputFiles.map((file) => [`/${basename(file.path)}`, file.contents]));
  const server = createServer((request, response) => {
    const [asked] = request.url!.split("?");
    const path = asked === "/" ? "/index.html" : asked;
    if (!files.has(path)) return response.writeHead(404).end();
    response.writeHead(200, { ...HEADERS, "Content-Type": TYPES[extname(path)] });
    response.end(files.get(path));
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, server };
}
