// The example that a first visit offers.

import { fetched, listOf, pathOf, post } from "./api.js";
import { actions, aside, card, el } from "./dom.js";
import { action } from "./parts.js";

const NAME = "nhefs.csv";
const SHA256 = "76a64d68fe103812b17799ed5ecd8492755448393c1117b6e9681a59ad8bb8bf";

export const isExample = (dataset) => dataset.sha256 === SHA256;

export const EXAMPLE = {
  about:
    "These people smoked when they were examined in 1971, and were seen again in 1982. The treatment is having quit " +
    "by then, and the outcome is the weight gained. The covariates, all from 1971, are ticked for you.",
  meanings: {
    qsmk: "1 if they had quit smoking by 1982",
    wt82_71: "Weight gained from 1971 to 1982, in kg",
    sex: "0 for a man, 1 for a woman",
    race: "0 for white, 1 for any other",
    age: "Years, in 1971",
    education: "From 1, eighth grade or less, to 5, college or more",
    smokeintensity: "Cigarettes a day, in 1971",
    smokeyrs: "Years of smoking",
    exercise: "0 for much, 1 for moderate, 2 for little or none",
    active: "0 for very active in a usual day, 1 for moderately, 2 for inactive",
    wt71: "Weight in 1971, in kg",
  },
  roles: {
    treatment: "qsmk",
    outcome: "wt82_71",
    covariates: ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"],
    categorical: ["education", "exercise", "active"],
  },
};

async function openExample() {
  const isAsGiven = (dataset) => isExample(dataset) && Object.values(dataset.options).every((value) => value == null);
  let dataset = (await listOf("datasets")).find(isAsGiven);
  dataset ??= await post("datasets", { file: await (await fetched(`app/${NAME}`)).blob(), query: { name: NAME } });
  location.hash = `#/${pathOf(dataset.id)}`;
}

export const exampleCard = () =>
  card(
    "No table to hand?",
    el(
      "p",
      {},
      "NHEFS followed 1,629 smokers for 11 years. How much weight would they have gained, had more of them quit?",
    ),
    actions(action("Try the NHEFS example", openExample)),
    aside(
      "Collected by the National Center for Health Statistics. These are eleven columns of the extract by Hernán and Robins, under ",
      el("a", { href: "https://cdla.dev/permissive-1-0/", rel: "noreferrer" }, "CDLA-Permissive-1.0"),
      ", for statistical analysis alone.",
    ),
  );
