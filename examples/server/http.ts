/** The routes, on loopback: `POST /pages/TENANT` with Markdown, `GET /health` and `GET /metrics`. */

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";

export interface Service {
  render(tenant: string, markdown: string, signal: AbortSignal): Promise<string>;
  health(): Promise<string>;
  metrics(): string;
  /** Rejects if its work has not ended within `timeout` milliseconds. */
  close(timeout: number): Promise<void>;
}

export interface Server {
  readonly port: number;
  /** Finishes the pages that have begun. It rejects if that takes over `timeout` milliseconds. */
  close(timeout: number): Promise<void>;
}

export class Overloaded extends Error {
  override readonly name = "Overloaded";
}

const MAX_BODY_BYTES = 4 * 2 ** 20;
const STATUSES: Record<string, number> = {
  Overloaded: 503,
  PoolClosedError: 503,
  TimeoutError: 504,
};

type Answer = [status: number, text: string, type?: string];

/** Returns nothing if it is too long. */
async function bodyOf(request: IncomingMessage): Promise<string | undefined> {
  const chunks: Buffer[] = [];
  let length = 0;
  request.on(
    "data",
    (chunk: Buffer) => (length += chunk.length) <= MAX_BODY_BYTES && chunks.push(chunk),
  );
  await once(request, "end");
  return length > MAX_BODY_BYTES ? undefined : Buffer.concat(chunks).toString();
}

async function answer(
  service: Service,
  request: IncomingMessage,
  signal: AbortSignal,
): Promise<Answer> {
  const route = `${request.method} ${request.url}`;
  if (route === "GET /health") return [200, await service.health()];
  if (route === "GET /metrics") return [200, service.metrics()];
  const tenant = /^POST \/pages\/([\w-]{1,64})$/.exec(route)?.[1];
  if (tenant === undefined) return [404, "Try POST /pages/TENANT, GET /health or GET /metrics"];
  const markdown = await bodyOf(request);
  if (markdown === undefined) return [413, `A page has at most ${MAX_BODY_BYTES} bytes`];
  return [200, await service.render(tenant, markdown, signal), "text/html"];
}

async function handle(
  service: Service,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const controller = new AbortController();
  const leave = (): void => controller.abort();
  request.socket.once("close", leave);
  const [status, text, type = "text/plain"] = await answer(service, request, controller.signal)
    .catch((error: Error): Answer => {
      if (!(error.name in STATUSES) && !controller.signal.aborted) console.error(error);
      return [STATUSES[error.name] ?? 500, error.name];
    });
  request.socket.off("close", leave);
  const body = Buffer.from(text);
  response.writeHead(status, {
    "content-type": `${type}; charset=utf-8`,
    "content-length": body.length,
  });
  await new Promise<void>((resolve) =>
    controller.signal.aborted ? resolve() : response.once("close", resolve).end(body)
  );
}

export async function listen(service: Service, port: number): Promise<Server> {
  const handling = new Set<Promise<void>>();
  const server = createServer((request, response) => {
    const handled = handle(service, request, response).finally(() => handling.delete(handled));
    handling.add(handled);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    async close(timeout) {
      const deadline = once(AbortSignal.timeout(timeout), "abort");
      server.close();
      try {
        await service.close(timeout);
      } finally {
        await Promise.race([Promise.all(handling), deadline]);
        server.closeAllConnections();
      }
    },
  };
}
