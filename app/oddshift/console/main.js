// Draws the page that the address names.

import { el, fill } from "./dom.js";
import { blankWhenLeft, forgetEverything, storedKey } from "./key.js";
import { auditPage } from "./pages/audit.js";
import { datasetPage } from "./pages/dataset.js";
import { effectsPage } from "./pages/effects.js";
import { evaluationPage } from "./pages/evaluation.js";
import { fitPage, questionPage } from "./pages/fit.js";
import { homePage } from "./pages/home.js";
import { optimizationPage } from "./pages/optimization.js";
import { policyPage } from "./pages/policy.js";
import { scoresPage } from "./pages/scores.js";
import { failure, heading } from "./parts.js";
import { loadSchemas } from "./requests.js";

const ROUTES = [
  [/^$/, homePage],
  [/^datasets\/(ds_\w+)$/, datasetPage],
  [/^fits\/(fit_\w+)$/, fitPage],
  [/^fits\/(fit_\w+)\/(effect|curve|benefit|learn)$/, questionPage],
  [/^evaluations\/(ev_\w+)$/, evaluationPage],
  [/^effects\/(eff_\w+)$/, effectsPage],
  [/^optimizations\/(opt_\w+)$/, optimizationPage],
  [/^policies\/(pol_\w+)\/scores\/(ds_\w+)$/, scoresPage],
  [/^policies\/(pol_\w+)$/, policyPage],
  [/^audits\/(aud_\w+)$/, auditPage],
];
const [main, forget] = [document.querySelector("main"), document.getElementById("forget")];
let visit = null;

async function draw() {
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const [, path, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  const show = (...children) => {
    if (signal.aborted) return;
    const title = fill(main, children).querySelector("h1");
    document.title = `${title.textContent} · Oddshift`;
    title.focus({ preventScroll: true });
  };
  fill(main, el("p", { role: "status" }, "Loading…"));
  scrollTo(0, 0);
  try {
    const [pattern, page] = ROUTES.find(([pattern]) => pattern.test(path)) ?? [];
    if (!page) throw new Error("There is no such page.");
    await loadSchemas(signal);
    await page({ show, signal, query: new URLSearchParams(query) }, ...path.match(pattern).slice(1));
  } catch (problem) {
    show(heading("This cannot be shown"), failure(problem), el("button", { onclick: draw }, "Try again"));
  }
}

const showKeyState = () => (forget.hidden = !storedKey());
forget.addEventListener("click", () => {
  forgetEverything();
  // This also drops the files that the page holds.
  location.reload();
});
addEventListener("reconnecting", ({ detail: isWaiting }) =>
  fill(document.getElementById("reconnecting"), isWaiting && "The server cannot be reached. Trying again…"),
);
blankWhenLeft(() => fill(main));
addEventListener("keychange", showKeyState);
addEventListener("hashchange", draw);
showKeyState();
draw();
