// A link cannot carry the key, so a report is fetched here and shown in a frame that may run nothing.

import { pathOf, send } from "./api.js";
import { el, fill, save } from "./dom.js";
import { failure } from "./parts.js";

const [main, id] = [document.querySelector("main"), location.hash.slice(1)];
addEventListener("hashchange", () => location.reload());
try {
  if (!/^(fit|ev|opt)_\w+$/.test(id)) throw new Error("There is no such report.");
  document.getElementById("back").hash = `#/${pathOf(id)}`;
  const report = await (await send("GET", `${pathOf(id)}/report`)).blob();
  fill(main, el("iframe", { title: "Report", sandbox: "", srcdoc: await report.text() }));
  Object.assign(document.getElementById("save"), { hidden: false, onclick: () => save(report, `${id}.html`) });
} catch (problem) {
  fill(main, el("h1", {}, "This cannot be shown"), failure(problem));
}
