// Draws the page that the address names.

import { forgetKey, storedKey } from "./api.js";
import { el, fill } from "./dom.js";
import { datasetPage } from "./pages/dataset.js";
import { evaluationPage } from "./pages/evaluation.js";
import { fitPage } from "./pages/fit.js";
import { homePage } from "./pages/home.js";
import { optimizationPage } from "./pages/optimization.js";
import { scoresPage } from "./pages/scores.js";
import { failure, heading } from "./parts.js";

const ROUTES = [
  [/^$/, homePage],
  [/^datasets\/(ds_\w+)$/, datasetPage],
  [/^fits\/(fit_\w+)$/, fitPage],
  [/^evaluations\/(ev_\w+)$/, evaluationPage],
  [/^optimizations\/(opt_\w+)$/, optimizationPage],
  [/^policies\/(pol_\w+)\/scores\/(ds_\w+)$/, scoresPage],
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
    await page({ show, signal, query: new URLSearchParams(query) }, ...path.match(pattern).slice(1));
  } catch (problem) {
    show(heading("This cannot be shown"), failure(problem), el("button", { onclick: draw }, "Try again"));
  }
}

const showKeyState = () => (forget.hidden = !storedKey());
forget.addEventListener("click", () => {
  forgetKey();
  showKeyState();
  draw();
});
addEventListener("keychange", showKeyState);
addEventListener("hashchange", draw);
showKeyState();
draw();
