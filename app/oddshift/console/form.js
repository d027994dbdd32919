// A form is a view of a request. It is filled from one and gives one back, with whatever it does not show kept.

import { aside, el, fill } from "./dom.js";
import { fieldsIn } from "./fields.js";
import { recalled, remember } from "./key.js";
import { quoted } from "./numbers.js";
import { covers, put } from "./pointers.js";
import { optionsOf } from "./requests.js";
import { inFormWords, optionInWords, valueInWords } from "./words.js";

const linkButton = (text, onclick, label) =>
  el("button", { type: "button", class: "link", onclick, "aria-label": label }, text);

/**
 * - `name` and `place`, which is the page by default, tell its draft from others. `request` is what it starts from.
 * - `layout` holds its fields. `prepare` shapes the request before they go into it.
 *   `implied` gives the pointers of parts that have no field, and need no mention.
 * - `submit` sends a request, and gives the path of the page that shows the result.
 * - With `isOfResult`, the page shows the result of `request`, so the form says when it holds something else.
 * - With `isForOnce`, the draft goes once it is sent. That is so of a result's form, which Back must show as it was.
 */
export class RequestForm {
  constructor({
    name,
    place = location.hash,
    request,
    layout,
    prepare,
    implied,
    submit,
    action,
    busy = "Checking…",
    isOfResult,
    isForOnce = isOfResult,
  }) {
    Object.assign(this, {
      request: structuredClone(request),
      prepare,
      implied,
      submit,
      action,
      busy,
      isOfResult,
      isForOnce,
    });
    this.draftName = `draft ${place} ${name}`;
    this.button = el("button", { class: "primary" }, action);
    this.general = el("p", { class: "error", role: "alert" });
    this.status = el("span", { role: "status", class: "aside" });
    [this.kept, this.edited] = [el("div"), el("span", { class: "aside" })];
    const actions = el("div", { class: "actions" }, this.button, this.status, this.edited);
    const events = { onsubmit: (event) => this.#send(event), oninput: (event) => this.#answered(event) };
    this.node = el("form", { novalidate: true, ...events }, layout, this.kept, this.general, actions);
    this.fields = fieldsIn(this.node);
    this.#fill(recalled(this.draftName));
  }

  #fill(draft) {
    for (const field of this.fields) field.takeFrom(this.request);
    for (const field of this.fields) {
      if (draft && Object.hasOwn(draft.answers, field.key)) [field.raw] = draft.answers[field.key];
    }
    this.removed = draft?.removed ?? [];
    this.#refresh();
    const inUse = this.fields.filter((field) => field.isShown && (field.isChanged || field.wasGiven));
    for (const field of inUse) field.node.closest("details")?.setAttribute("open", "");
  }

  /** Back to the request that it started from. */
  reset() {
    remember(this.draftName, null);
    this.#fill(null);
  }

  #answered({ target }) {
    const field = this.fields.find(({ node }) => node.contains(target));
    field.raw = field.control.take();
    this.#changed(field);
  }

  #changed(field) {
    field?.fail();
    for (const other of this.fields) if (other.options.resetBy?.includes(field)) other.set(other.options.start?.());
    // JSON has no undefined, so that answer is stored as an empty list.
    const answers = this.fields
      .filter(({ isChanged, control }) => isChanged && !control.isFile)
      .map(({ key, raw }) => [key, raw === undefined ? [] : [raw]]);
    remember(this.draftName, { answers: Object.fromEntries(answers), removed: this.removed });
    this.#refresh();
  }

  /** The request as the form stands. What cannot be read is left out. */
  current() {
    const request = structuredClone(this.request);
    this.prepare?.(request);
    for (const field of this.fields) field.putInto(request);
    for (const pointer of this.removed) put(request, pointer, undefined);
    return request;
  }

  #refresh() {
    for (const field of this.fields) field.refresh();
    const isEdited = this.removed.length > 0 || this.fields.some((field) => field.isChanged && !field.control.isFile);
    const undo = linkButton(this.isOfResult ? "Undo the changes" : "Start again", () => this.reset());
    fill(this.edited, isEdited && [this.isOfResult && "This now differs from what made the result above. ", undo]);
    this.#mentionKept();
  }

  #mentionKept() {
    const shown = [...this.fields.flatMap((field) => field.pointers), ...(this.implied?.() ?? [])];
    const isShown = ({ pointer }) => shown.some((own) => covers(own, pointer) && !this.#isOnlyASwitch(own, pointer));
    const kept = optionsOf(this.current()).filter((option) => !option.isUsual && !isShown(option));
    const items = kept.map((option) => {
      const remove = () => {
        this.removed.push(option.pointer);
        this.#changed();
      };
      const words = optionInWords(option);
      return el("li", {}, words, " ", linkButton("Remove", remove, `Remove ${words}`));
    });
    fill(this.kept, kept.length > 0 && [aside("Also kept from before:"), el("ul", { class: "kept" }, items)]);
  }

  /** A tick that turns a group of options on does not show those options. */
  #isOnlyASwitch(own, pointer) {
    return own !== pointer && this.fields.some((field) => field.pointer === own && field.options.isSwitch);
  }

  /** The shown field whose own pointer is the longest start of this one or, failing that, the first one below it. */
  fieldAt(pointer) {
    const reach = (field) =>
      Math.max(0, ...field.pointers.filter((own) => covers(own, pointer)).map((own) => own.length));
    const [nearest] = this.fields.filter(reach).sort((one, other) => reach(other) - reach(one));
    const isBelow = (field) => pointer && field.pointers.some((own) => covers(pointer, own));
    return nearest ?? this.fields.find(isBelow);
  }

  /** Shows an option that lies behind a tick. */
  #switchOn(pointer) {
    const isAbove = (field) => field.options.isSwitch && field.pointer !== pointer && covers(field.pointer, pointer);
    for (const field of this.fields.filter((each) => isAbove(each) && each.value === false)) {
      field.set(true);
      this.#changed(field);
    }
  }

  /** Makes the change, if the remedy names one, and takes the person to its field. */
  apply({ pointer, value }) {
    this.#switchOn(pointer);
    const field = this.fieldAt(pointer);
    if (value !== undefined) {
      if (field?.pointer === pointer) field.set(value);
      else put(this.request, pointer, value);
      this.#changed(field);
      fill(this.status, `${optionInWords({ pointer, value })}. Press ${quoted(this.action)} to run it so.`);
    }
    if (field) field.reveal();
    else this.button.focus();
  }

  #mendButton({ remedy }) {
    if (remedy?.value === undefined) return null;
    const onclick = () => {
      this.apply(remedy);
      this.node.requestSubmit();
    };
    return el("button", { type: "button", onclick }, `Use ${valueInWords(remedy.pointer, remedy.value)} and try again`);
  }

  #show(problem) {
    const { field, remedy, errors = [], message } = problem;
    let placed = errors.map(({ pointer, detail }) => [this.fieldAt(pointer), detail]);
    const meant = field ?? (remedy && this.fieldAt(remedy.pointer));
    if (meant && placed.length < 2) placed = [[meant, errors[0]?.detail ?? message]];
    if (!placed.length) placed = [[problem.fallback, message]];
    const button = this.#mendButton(problem);
    for (const [at, detail] of placed) at?.fail(inFormWords(detail), " ", button);
    const unplaced = placed.filter(([at]) => !at).map(([, detail]) => inFormWords(detail));
    fill(this.general, unplaced.join(" "), unplaced.length > 0 && button);
    placed.find(([at]) => at)?.[0].reveal();
  }

  async #send(event) {
    event.preventDefault();
    if (this.button.ariaDisabled) return;
    for (const field of this.fields) field.fail();
    fill(this.general);
    [this.button.ariaDisabled, this.status.textContent] = ["true", this.busy];
    try {
      for (const field of this.fields) field.check();
      const path = await this.submit(this.current());
      if (this.isForOnce) remember(this.draftName, null);
      // Whoever has gone to another page in the meantime stays there.
      if (this.node.isConnected) location.hash = `#/${path}`;
    } catch (problem) {
      this.#refresh();
      this.#show(problem);
    } finally {
      [this.button.ariaDisabled, this.status.textContent] = [null, ""];
    }
  }
}
