"use strict";
// The public API, and what the console remembers for as long as its tab is open.

const session = { key: "", chosen: {}, ...JSON.parse(sessionStorage.getItem("gasgrid") ?? "{}") };
const service = { role: null, has: (side) => service.role === side || service.role === "both" };

function remember(changes) {
  Object.assign(session.chosen, changes);
  sessionStorage.setItem("gasgrid", JSON.stringify(session));
}

class Problem extends Error {
  constructor({ detail, errors = [], status, code }) {
    super(detail);
    Object.assign(this, { errors, status, code });
  }
}

async function request(method, path, body, { headers = {}, signal } = {}) {
  const raw = body instanceof FormData || body instanceof Blob;
  const reply = await fetch(`v1/${path}`, {
    method,
    signal,
    headers: { Authorization: `Bearer ${session.key}`, ...(body && !raw && { "Content-Type": "application/json" }), ...headers },
    body: raw ? body : body && JSON.stringify(body),
  });
  if (!reply.ok) throw new Problem(await reply.json().catch(() => ({ detail: `The service answered ${reply.status}.` })));
  return reply;
}

const get = async (path) => (await request("GET", path, undefined, { signal: AbortSignal.timeout(60_000) })).json();
const post = async (path, body) => (await request("POST", path, body)).json();
const list = async (path, query = "") => (await get(`${path}?limit=200${query}`)).items;
const pause = (seconds) => new Promise((resume) => setTimeout(resume, 1000 * seconds));

const held = new Map();

/** For what never changes, such as a result. */
function getOnce(path) {
  if (!held.has(path)) held.set(path, get(path).catch((error) => { held.delete(path); throw error; }));
  if (held.size > 40) held.delete(held.keys().next().value);
  return held.get(path);
}

/** Server-sent events. EventSource cannot send a key, so the stream is read here. */
async function* events(path, options) {
  const reader = (await request("GET", path, undefined, options)).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    yield* lines.filter((line) => line.startsWith("data:")).map((line) => JSON.parse(line.slice(5)));
  }
}

const isActive = (job) => job.status === "queued" || job.status === "running";

function progressOf({ progress, status }) {
  const bar = h("progress", progress?.total ? { value: progress.done, max: progress.total } : null);
  return [bar, " ", status === "running" && progress ? progress.step : status];
}

/** Starts a job and shows it in the tray until it ends. */
async function run(path, body) {
  let job = await post(path, body);
  const state = h("span"), cancel = action("Cancel", () => request("DELETE", `jobs/${job.id}`));
  const line = h("div", null, h("b", null, job.kind), state, cancel);
  document.getElementById("tray").append(line);
  try {
    while (isActive(job)) {
      fill(state, progressOf(job));
      job = await get(`jobs/${job.id}?wait=0.5`);
    }
  } finally {
    line.remove();
  }
  if (job.status !== "succeeded") throw new Problem(job.error ?? { detail: "The job was cancelled.", code: "cancelled" });
  return job;
}

const resultOf = (job) => getOnce(`jobs/${job.id}/result`);
const inputsOf = (job) => Object.fromEntries(job.inputs.map(({ role, id }) => [`${role}_id`, id]));

/** The jobs that a person asked for, the newest first; not those that only fetch a closer look. */
async function runsOf(...kinds) {
  const found = await Promise.all(kinds.map((kind) => list("jobs", `&status=succeeded&kind=${kind}`)));
  return found.flat().filter((job) => !job.summary?.detail).sort((a, b) => new Date(b.created_at) - new Date(a.created_at));
}

async function download(path, name) {
  const href = URL.createObjectURL(await (await request("GET", path)).blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Where one service plays both utilities, this carries a published document across, as the peer would fetch it. */
async function carry(from, to) {
  const signed = await request("GET", from, undefined, { headers: { Accept: "application/jose" } });
  return post(to, await signed.blob());
}
