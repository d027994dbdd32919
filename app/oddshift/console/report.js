// A link cannot carry the key, so a report is fetched and shown here. It becomes part of this page, since a frame would
// print only its first sheet. The page's policy lets nothing in it run.

import { pathOf, send } from "./api.js";
import { el, fill, save } from "./dom.js";
import { blankWhenLeft } from "./key.js";
import { failure } from "./parts.js";

const [place, id] = [document.getElementById("report"), location.hash.slice(1)];

function adopt(html) {
  const report = new DOMParser().parseFromString(html, "text/html");
  document.querySelector('link[href="style.css"]').remove();
  document.head.append(...report.head.querySelectorAll("style"));
  document.title = report.title;
  fill(place, [...report.body.children]);
}

addEventListener("hashchange", () => location.reload());
blankWhenLeft(() => fill(place));
try {
  if (!/^(fit|ev|opt|aud|eff)_\w+$/.test(id)) throw new Error("There is no such report.");
  document.getElementById("back").hash = `#/${pathOf(id)}`;
  const report = await (await send("GET", `${pathOf(id)}/report`)).blob();
  adopt(await report.text());
  document.getElementById("save").onclick = () => save(report, `${id}.html`);
  document.getElementById("print").onclick = () => print();
  document.getElementById("tools").hidden = false;
} catch (problem) {
  fill(place, el("main", {}, el("h1", {}, "This cannot be shown"), failure(problem)));
}
