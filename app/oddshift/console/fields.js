// A field shows one part of a request, and puts back what the person makes of it.

import { selectControl, textControl, tickControl, ticksControl } from "./controls.js";
import { el, fill, small, uniqueId } from "./dom.js";
import { Unreadable } from "./numbers.js";
import { put, same, valueAt } from "./pointers.js";
import { choicesOf, labelOf } from "./words.js";

const now = (setting) => (typeof setting === "function" ? setting() : setting);
const fieldOfNode = new WeakMap();

export const fieldsIn = (node) => [...node.querySelectorAll(".field")].map((each) => fieldOfNode.get(each));

/** A fault that is found before any request is sent. */
export const faultIn = (field, message) => Object.assign(new Error(message), { field });

/**
 * `pointer` is the field's place in the request. It, `label` and `hint` may be functions. The options are:
 *
 * - `key`: its name in a draft, where the pointer is not fixed or not its own alone.
 * - `when`: while this is false, it is hidden and its part is taken out of the request.
 * - `isRelevant`: while this is false it is hidden too, unless the request came with a value for it.
 * - `isSwitch`: it only turns on the options below its pointer.
 * - `usual`: what the API assumes without it.
 * - `need`: the message for leaving it blank. `check` gives one for a value that cannot be right.
 * - `resetBy` and `start`: the fields whose change makes its answer meaningless, and the value that it then takes.
 * - `from`, `into` and `covers`: for a field that is more than the value at its pointer, how it is taken from a request,
 *   how it is put into one, and which other parts it stands for.
 */
export class Field {
  constructor(control, pointer, options) {
    Object.assign(this, { control, options, place: pointer, key: options.key ?? pointer });
    const [label, id] = [el("span"), uniqueId()];
    const [hint, echo] = [small(), el("small", { class: "echo" })];
    const error = el("p", { class: "error" });
    this.parts = { label, hint, echo, error };
    this.node = this.#laidOut(id, [hint, echo, error]);
    this.focusable = control.isGroup ? this.node : control.element;
    for (const part of [hint, echo, error]) part.id = uniqueId();
    this.focusable.setAttribute("aria-describedby", `${hint.id} ${echo.id} ${error.id}`);
    fieldOfNode.set(this.node, this);
  }

  #laidOut(id, notes) {
    const [{ element, isGroup }, { label }] = [this.control, this.parts];
    if (isGroup)
      return el(
        "fieldset",
        { class: "field", tabindex: -1 },
        el("legend", {}, label),
        notes[0],
        element,
        notes.slice(1),
      );
    if (element.type === "checkbox")
      return el("div", { class: "field" }, el("label", { class: "tick" }, element, label), notes);
    element.id = id;
    return el("div", { class: "field" }, el("label", { for: id }, label), element, notes);
  }

  get pointer() {
    return now(this.place);
  }

  get label() {
    return now(this.options.label) ?? labelOf(this.pointer);
  }

  /** The parts of a request that it shows. */
  get pointers() {
    return this.isShown ? [this.pointer, ...(now(this.options.covers) ?? [])].filter(Boolean) : [];
  }

  get isChanged() {
    return !same(this.raw, this.firstRaw);
  }

  get wasGiven() {
    return this.given != null && !same(this.given, this.options.usual) && !same(this.given, []) && this.given !== false;
  }

  get isShown() {
    const { when = () => true, isRelevant = () => true } = this.options;
    return Boolean(when() && (this.wasGiven || isRelevant()));
  }

  /** Undefined while it is hidden, blank or unreadable. */
  get value() {
    try {
      return this.isShown ? this.control.parse(this.raw) : undefined;
    } catch (error) {
      if (error instanceof Unreadable) return undefined;
      throw error;
    }
  }

  takeFrom(request) {
    const { from = () => valueAt(request, this.pointer) } = this.options;
    this.given = from(request);
    this.set(this.given === undefined ? this.options.usual : this.given);
    this.firstRaw = this.raw;
  }

  set(value) {
    this.raw = this.control.toRaw(value);
  }

  /** Throws unless it can be sent. */
  check() {
    if (!this.isShown) return;
    let value;
    try {
      value = this.control.parse(this.raw);
    } catch (error) {
      throw error instanceof Unreadable ? faultIn(this, error.message) : error;
    }
    const isBlank = value === undefined || same(value, []);
    const wasBlankOnPurpose = this.given === null && !this.isChanged;
    const message = isBlank ? !wasBlankOnPurpose && now(this.options.need) : this.options.check?.(value);
    if (message) throw faultIn(this, message);
  }

  putInto(request) {
    const { into, usual, when = () => true } = this.options;
    // It is hidden only because it would make no difference, so the request keeps what it has.
    if (when() && !this.isShown) return;
    // A text cannot spell every value, so one that was left alone gives back what it was given.
    const isUntouched = this.control.isText && this.isShown && !this.isChanged;
    const value = isUntouched && this.given !== undefined ? this.given : this.value;
    if (into) into(request, value);
    else if (this.pointer && !(this.given == null && same(value, usual))) put(request, this.pointer, value);
  }

  refresh() {
    this.node.hidden = !this.isShown;
    if (this.node.hidden) return;
    this.control.show(this.raw);
    fill(this.parts.label, this.label);
    fill(this.parts.hint, now(this.options.hint));
    fill(this.parts.echo, this.value !== undefined && this.control.echo?.(this.raw));
  }

  /** With no children, it takes the error away. */
  fail(...children) {
    fill(this.parts.error, children);
    this.focusable.setAttribute("aria-invalid", String(children.length > 0));
  }

  reveal() {
    this.node.closest("details")?.setAttribute("open", "");
    this.focusable.focus({ preventScroll: true });
    this.node.scrollIntoView({ block: "center" });
  }
}

/** `format` is one of those in formats.js, or a function that gives one. */
export const typed = (pointer, format, options = {}) =>
  new Field(
    textControl(() => now(format)),
    pointer,
    options,
  );

/** Without `choices`, it offers those of the vocabulary. */
export function choice(pointer, options = {}) {
  const choices = () => now(options.choices) ?? choicesOf(now(pointer));
  return new Field(selectControl(choices, options), pointer, options);
}

export const tick = (pointer, options = {}) => new Field(tickControl(), pointer, options);
export const ticks = (pointer, choices, options = {}) =>
  new Field(
    ticksControl(() => now(choices), options),
    pointer,
    options,
  );

/** For a field that only steers others, or that another puts into the request. */
export const NOT_SENT = { into: () => {} };

/** The `type` of an object. Another type has other fields, so a change of it starts the object afresh. */
export function typeChoice(owner, options) {
  function into(request, type) {
    if (valueAt(request, `${owner}/type`) !== type) put(request, owner, { type });
  }
  return choice(`${owner}/type`, { into, ...options });
}
