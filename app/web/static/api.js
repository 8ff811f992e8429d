// The public API, and what the console remembers for as long as its tab is open.

import { h } from "./dom.js";

export const session = { key: "", chosen: {}, ...JSON.parse(sessionStorage.getItem("gasgrid") ?? "{}") };
export const service = { role: null, has: (side) => service.role === side || service.role === "both" };

export function remember(changes) {
  Object.assign(session.chosen, changes);
  sessionStorage.setItem("gasgrid", JSON.stringify(session));
}

export class Problem extends Error {
  constructor({ detail, errors = [], status, code }) {
    super(detail);
    Object.assign(this, { errors, status, code });
  }
}

export async function request(method, path, body, { headers = {}, signal } = {}) {
  const raw = body instanceof FormData || body instanceof Blob;
  const reply = await fetch(`v1/${path}`, {
    method,
    signal,
    headers: {
      Authorization: `Bearer ${session.key}`,
      ...(body && !raw && { "Content-Type": "application/json" }),
      ...headers,
    },
    body: raw ? body : body && JSON.stringify(body),
  });
  if (!reply.ok)
    throw new Problem(await reply.json().catch(() => ({ detail: `The service answered ${reply.status}.` })));
  return reply;
}

export const get = async (path) =>
  (await request("GET", path, undefined, { signal: AbortSignal.timeout(60_000) })).json();
export const post = async (path, body) => (await request("POST", path, body)).json();
export const patch = async (path, body) => (await request("PATCH", path, body)).json();
export const list = async (path, query = "") => (await get(`${path}?limit=200${query}`)).items;
export const pause = (seconds) => new Promise((resume) => setTimeout(resume, 1000 * seconds));

const held = new Map();

/** For what never changes, such as a result. */
export function getOnce(path) {
  if (!held.has(path))
    held.set(
      path,
      get(path).catch((error) => {
        held.delete(path);
        throw error;
      }),
    );
  if (held.size > 40) held.delete(held.keys().next().value);
  return held.get(path);
}

/** Server-sent events. EventSource cannot send a key, so the stream is read here. */
export async function* events(path, options) {
  const reader = (await request("GET", path, undefined, options)).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    yield* lines.filter((line) => line.startsWith("data:")).map((line) => JSON.parse(line.slice(5)));
  }
}

export async function download(path, name) {
  const href = URL.createObjectURL(await (await request("GET", path)).blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Where one service plays both utilities, this carries a published document across, as the peer would fetch it. */
export async function carry(from, to) {
  const signed = await request("GET", `${from}?version=2`, undefined, { headers: { Accept: "application/jose" } });
  return post(to, await signed.blob());
}
