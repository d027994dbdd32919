// A list in a request, such as its conditions or its constraints, as groups of fields that can each be in use or not.

import { valueAt } from "../pointers.js";

export class Slots {
  constructor(pointer) {
    Object.assign(this, { pointer, all: [] });
  }

  /** The list's entries start as `entry`. Slots go into the list in the order in which they were added. */
  add(entry, isInUse = () => true) {
    const slot = { entry, isInUse, key: `${this.pointer} ${this.all.length}` };
    slot.position = () => this.positionOf(slot);
    /** The pointer and the options of a field for one part of the entry. */
    slot.part = (name, options = {}) => [
      () => (slot.isInUse() ? `${this.pointer}/${this.positionOf(slot)}/${name}` : null),
      { key: `${slot.key} ${name}`, from: () => valueAt(entry, `/${name}`), when: () => slot.isInUse(), ...options },
    ];
    this.all.push(slot);
    return slot;
  }

  get inUse() {
    return this.all.filter((slot) => slot.isInUse());
  }

  positionOf(slot) {
    return this.inUse.indexOf(slot);
  }

  entries() {
    return this.inUse.map((slot) => structuredClone(slot.entry));
  }
}
