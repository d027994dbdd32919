// A list of earlier work.

import { kindOf } from "../api.js";
import { aside, el, fill, section, small, table } from "../dom.js";
import { moment } from "../numbers.js";
import { action, link } from "../parts.js";
import { deleteButton } from "./deleting.js";
import { described } from "./describe.js";

const SHOWN = 50;
const DEPTHS = { ds: 0, fit: 1, ev: 2, opt: 2, eff: 2, aud: 2, pol: 0 };

/** `items` have been described. With `isNested`, each is set in under the one that it comes from. */
export function workTable(name, items, reload, isNested = false) {
  const place = el("div");
  const rowOf = (item) => [
    el("div", { class: isNested && `depth${DEPTHS[kindOf(item.id)]}` }, link(item.id, item.title), small(item.detail)),
    [
      small(moment(item.created_at)),
      item.status && item.status !== "succeeded" && el("small", { class: "flag" }, item.status),
    ],
    deleteButton(item, reload, "link"),
  ];
  function draw(most) {
    const headings = ["What", "When", el("span", { class: "unseen" }, "Actions")];
    const more = items.length > most && action("Show more", () => draw(most + SHOWN));
    fill(place, table(name, headings, items.slice(0, most).map(rowOf), "work"), more);
  }
  draw(SHOWN);
  return place;
}

/** A section for what has been made from a table or a fit, or nothing while there is none. `load` lists it. */
export async function workSection(title, load) {
  const place = el("div");
  async function draw() {
    const items = described(await load());
    fill(place, items.length ? workTable(title, items, draw) : aside("Nothing is left."));
    return items.length;
  }
  return (await draw()) > 0 && section(title, place);
}
