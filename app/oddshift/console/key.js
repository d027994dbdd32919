// The API key, and whatever else this tab remembers for the person who gave it.

import { el, modal } from "./dom.js";

const PREFIX = `oddshift ${new URL("..", import.meta.url).href} `;

export const recalled = (name) => JSON.parse(sessionStorage.getItem(PREFIX + name));

export function remember(name, value) {
  try {
    if (value === null) sessionStorage.removeItem(PREFIX + name);
    else sessionStorage.setItem(PREFIX + name, JSON.stringify(value));
  } catch {
    // With the storage full, a form still works. It only forgets on reloading.
  }
}

export const storedKey = () => recalled("key");

export function forgetEverything() {
  for (const name of Object.keys(sessionStorage)) if (name.startsWith(PREFIX)) sessionStorage.removeItem(name);
}

/** The browser keeps a page as it was left, for Back. One that needed a key must ask the server again instead. */
export function blankWhenLeft(blank) {
  let wasBlanked = false;
  addEventListener("pagehide", () => {
    wasBlanked = Boolean(storedKey());
    if (wasBlanked) blank();
  });
  addEventListener("pageshow", (event) => event.persisted && wasBlanked && location.reload());
}

function keyForm(wasWrong, close) {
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
}

let asking = null;

/** Whether one was given. Requests that are refused together share one question. */
export function askForKey(wasWrong) {
  asking ??= modal("This server needs a key", (close) => keyForm(wasWrong, close)).then((key) => {
    asking = null;
    if (key) remember("key", key);
    dispatchEvent(new Event("keychange"));
    return Boolean(key);
  });
  return asking;
}
