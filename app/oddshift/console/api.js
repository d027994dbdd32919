// The HTTP API. Paths are relative to this file, so a proxy's prefix needs no setting.

import { askForKey, storedKey } from "./key.js";

export const ROOT = new URL("..", import.meta.url).href;
const COLLECTIONS = {
  ds: "datasets",
  fit: "fits",
  ev: "evaluations",
  opt: "optimizations",
  pol: "policies",
  aud: "audits",
  eff: "effects",
};
export const kindOf = (id) => id.split("_")[0];
export const pathOf = (id) => `${COLLECTIONS[kindOf(id)]}/${id}`;
export const isUnfinished = (job) => job.status === "queued" || job.status === "running";

const [FIRST_PAUSE, LONGEST_PAUSE] = [300, 2000];
// A page waits for the server for as long as it is open. What a button sends gives up after this long.
const PATIENCE = 30_000;
const PASSING = [502, 503, 504];

export class Problem extends Error {
  constructor({ code, detail, status, errors = [], remedy }) {
    super(detail);
    Object.assign(this, { code, status, errors, remedy });
  }
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

async function problemOf(response) {
  if (!response) return new Problem({ code: "unreachable", detail: "The server cannot be reached." });
  const found = await response.json().catch(() => null);
  const detail = `The server answered ${response.status}.`;
  return new Problem(found?.code ? found : { code: "unexpected_answer", detail, status: response.status });
}

const mayPass = ({ code, status }) =>
  code === "unreachable" || (PASSING.includes(status) && code !== "artifact_damaged");

export function queryOf(options) {
  const pairs = Object.entries(options).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const text = new URLSearchParams(pairs.filter(([, value]) => value != null)).toString();
  return text && `?${text}`;
}

/** The whole answer, so that a connection that breaks halfway counts as no answer. */
async function answerTo(path, options) {
  try {
    const response = await fetch(ROOT + path, { ...options, cache: "no-store" });
    const body = await response.blob();
    return new Response(body.size ? body : null, response);
  } catch {
    return null;
  }
}

let waiting = 0;

async function waitToRetry(milliseconds) {
  const announce = () => dispatchEvent(new CustomEvent("reconnecting", { detail: waiting > 0 }));
  waiting += 1;
  announce();
  await pause(milliseconds);
  // The next try has a moment to fail too, so that the notice does not flicker.
  setTimeout(() => {
    waiting -= 1;
    announce();
  }, FIRST_PAUSE);
}

/** Tries again through an outage. A `signal` is a page's, and `beforeRetry` may throw a truer cause. */
export async function fetched(path, { beforeRetry, headers = {}, ...options } = {}) {
  let [wait, waited] = [FIRST_PAUSE, 0];
  for (;;) {
    const key = storedKey();
    if (key) headers.Authorization = `Bearer ${key}`;
    const response = await answerTo(path, { ...options, headers });
    options.signal?.throwIfAborted();
    if (response?.ok) return response;
    if (response?.status === 401 && (key !== storedKey() || (await askForKey(key !== null)))) continue;
    const problem = await problemOf(response);
    if (!mayPass(problem) || (!options.signal && waited > PATIENCE)) throw problem;
    await beforeRetry?.();
    await waitToRetry(wait);
    [wait, waited] = [Math.min(2 * wait, LONGEST_PAUSE), waited + wait];
  }
}

/** A POST carries an idempotency key, so any request can be sent again. */
export function send(method, path, { body, file, query = {}, ...options } = {}) {
  const headers = {};
  if (method === "POST") headers["Idempotency-Key"] = crypto.getRandomValues(new Uint32Array(4)).join("-");
  if (body) Object.assign(headers, { "Content-Type": "application/json", Prefer: "respond-async" });
  return fetched(`v1/${path}${queryOf(query)}`, { method, headers, body: file ?? JSON.stringify(body), ...options });
}

export const get = async (path, options) => (await send("GET", path, options)).json();
export const post = async (path, options) => (await send("POST", path, options)).json();

/** Summaries of a whole collection, newest first. */
export async function listOf(collection, filter, signal) {
  const unfinished = collection === "evaluations" ? true : null;
  const query = { view: "summary", order: "newest", limit: 1000, unfinished, ...filter };
  const items = [];
  do {
    const page = await get(collection, { query, signal });
    items.push(...page.items);
    query.after = page.next;
  } while (query.after);
  return items;
}
