// The HTTP API, and the key. Paths are relative to this file, so a proxy's prefix needs no setting.

import { el, modal } from "./dom.js";

export const ROOT = new URL("..", import.meta.url).href;
export const COLLECTIONS = { ds: "datasets", fit: "fits", ev: "evaluations", opt: "optimizations", pol: "policies" };
export const pathOf = (id) => `${COLLECTIONS[id.split("_")[0]]}/${id}`;
export const isUnfinished = (job) => job.status === "queued" || job.status === "running";

const KEY = `oddshift key ${ROOT}`;
const PAUSES = [300, 1000, 3000];
const PASSING = [502, 503, 504];

export class Problem extends Error {
  constructor({ code, detail, status, errors = [] }) {
    super(detail);
    Object.assign(this, { code, status, errors });
  }
}

export const storedKey = () => sessionStorage.getItem(KEY);
export const forgetKey = () => sessionStorage.removeItem(KEY);
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

let asking = null;

/** Requests that are refused together share one question. */
function askForKey(wasWrong) {
  asking ??= modal("This server needs a key", (close) => {
    const described = { "aria-describedby": "key-error", "aria-invalid": String(wasWrong) };
    const input = el("input", { id: "key", type: "password", required: true, pattern: "[ -~]+", ...described });
    const onsubmit = (event) => {
      event.preventDefault();
      close(input.value.trim());
    };
    return el(
      "form",
      { onsubmit },
      el("div", { class: "field" }, el("label", { for: "key" }, "API key"), input),
      el("p", { id: "key-error", class: "error" }, wasWrong && "That key was not accepted."),
      el("p", { class: "aside" }, "Whoever runs the server has it. It is kept until this tab is closed."),
      el("button", { class: "primary" }, "Continue"),
    );
  }).then((key) => {
    asking = null;
    if (key) sessionStorage.setItem(KEY, key);
    dispatchEvent(new Event("keychange"));
    return Boolean(key);
  });
  return asking;
}

async function problemOf(response) {
  const found = await response.json().catch(() => null);
  const detail = `The server answered ${response.status}.`;
  return new Problem(found?.code ? found : { code: "unexpected_answer", detail, status: response.status });
}

export function queryOf(options) {
  const pairs = Object.entries(options).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const text = new URLSearchParams(pairs.filter(([, value]) => value != null)).toString();
  return text && `?${text}`;
}

/** A POST carries an idempotency key, so any request can be sent again. */
export async function send(method, path, { body, file, query = {}, signal } = {}) {
  const headers = {};
  if (method === "POST") headers["Idempotency-Key"] = crypto.getRandomValues(new Uint32Array(4)).join("-");
  if (body) Object.assign(headers, { "Content-Type": "application/json", Prefer: "respond-async" });
  const pauses = [...PAUSES];
  for (;;) {
    const key = storedKey();
    if (key) headers.Authorization = `Bearer ${key}`;
    const options = { method, headers, signal, body: file ?? JSON.stringify(body), cache: "no-store" };
    const response = await fetch(`${ROOT}v1/${path}${queryOf(query)}`, options).catch(() => null);
    signal?.throwIfAborted();
    if (response?.ok) return response;
    if (response?.status === 401 && (key !== storedKey() || (await askForKey(key !== null)))) continue;
    if (response && !(PASSING.includes(response.status) && pauses.length)) throw await problemOf(response);
    if (!pauses.length) throw new Problem({ code: "unreachable", detail: "The server cannot be reached." });
    await pause(pauses.shift());
  }
}

export const get = async (path, options) => (await send("GET", path, options)).json();
export const post = async (path, options) => (await send("POST", path, options)).json();
export const upload = (file, options = {}) =>
  post("datasets", { file, query: { name: file.name.slice(0, 200), ...options } });
