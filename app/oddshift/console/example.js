// The example that a first visit offers.

import { pathOf, ROOT, upload } from "./api.js";
import { aside, card, el } from "./dom.js";
import { action } from "./parts.js";

export const EXAMPLE_ROLES = {
  treatment: "qsmk",
  outcome: "wt82_71",
  covariates: ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"],
  categorical: ["education", "exercise", "active"],
};

async function openExample() {
  const file = new File([await (await fetch(`${ROOT}app/nhefs.csv`)).blob()], "nhefs.csv");
  location.hash = `#/${pathOf((await upload(file)).id)}?example`;
}

export const exampleCard = () =>
  card(
    "No table to hand?",
    el(
      "p",
      {},
      "NHEFS followed 1,629 smokers for 11 years. How much weight would they have gained, had more of them quit?",
    ),
    el("div", { class: "actions" }, action("Try the NHEFS example", openExample)),
    aside(
      "Collected by the National Center for Health Statistics. These are eleven columns of the extract by Hernán and Robins, under ",
      el("a", { href: "https://cdla.dev/permissive-1-0/", rel: "noreferrer" }, "CDLA-Permissive-1.0"),
      ", for statistical analysis alone.",
    ),
  );
