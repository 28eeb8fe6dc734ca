/**
 * Serves `site/` and the library on loopback, always under a strict CSP. Each script is a bundle, which
 * loads fastest. Under `/plain/` it is served file for file with only the types removed, under
 * `/minified/` it is minified, and under `/unisolated/` the COOP and COEP headers are missing.
 */

import { once } from "node:events";
import { createServer } from "node:http";
import { after } from "node:test";
import { build } from "esbuild";
import { ROOT } from "../../scripts/runtimes.ts";
import { ISOLATION } from "./isolation.ts";

const PAGE = '<!DOCTYPE html><link rel="icon" href="data:,">' +
  '<script type="module" src="tests/browser/site/page.ts"></script>';

const scripts = new Map();

async function compile(file, bundle, minify) {
  const { outputFiles } = await build({
    entryPoints: [ROOT + file],
    format: "esm",
    bundle,
    minify,
    write: false,
  });
  return outputFiles[0].text;
}

const server = createServer(async (request, response) => {
  const route = /^\/(plain|bundled|minified|unisolated)\/([\w/]+\.ts)?$/.exec(request.url);
  if (route === null) return response.writeHead(404).end();
  const [path, mode, file] = route;
  // A browser cannot resolve the bare name "msgpackr", so that codec always needs a bundler.
  const bundle = mode !== "plain" || file === "src/codecs/msgpack.ts";
  if (file && !scripts.has(path)) scripts.set(path, compile(file, bundle, mode === "minified"));
  response.writeHead(200, {
    "Content-Type": file ? "text/javascript" : "text/html",
    "Cache-Control": "max-age=3600", // Every page and worker loads the whole library.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; img-src data:",
    ...mode === "unisolated" ? {} : ISOLATION,
  });
  response.end(file ? await scripts.get(path) : PAGE);
});
await once(server.listen(0, "127.0.0.1"), "listening");
after(() => server.close());

export const origin = `http://127.0.0.1:${server.address().port}`;
