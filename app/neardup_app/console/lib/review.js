// The state of a review: the groups, the one that is shown, its selected member, and what can be undone.

import { recall, remember } from "./memory.js";
import { verdictOn } from "./verdicts.js";

/** Sends the event "change" after each step. */
export class Review extends EventTarget {
  groups;
  decisions;
  index;
  selected = 1;
  /** Whether members of the group were changed one by one since it came into view. */
  isEdited = false;
  #history;
  #memoryName;
  #jobId;

  constructor(collection, jobId, groups, decisions) {
    super();
    this.groups = groups;
    this.decisions = decisions;
    this.#jobId = jobId;
    this.#memoryName = `review.${collection.name}`;

    const place = recall(this.#memoryName);
    const lastShown = place?.job === jobId ? groups.findIndex(({ ids }) => ids[0] === place.keeper) : -1;
    this.index = lastShown >= 0 ? lastShown : (this.#nextOpen(-1) ?? 0);
    this.#startHistory();
  }

  get group() {
    return this.groups[this.index];
  }

  get member() {
    return this.group.members[this.selected];
  }

  get openCount() {
    return this.groups.reduce((sum, { verdict }) => sum + !verdict.isReviewed, 0);
  }

  get canUndo() {
    return this.#history.length > 0;
  }

  goTo(index) {
    const target = clamp(index, this.groups.length);
    if (target !== this.index) {
      this.selected = 1;
      this.isEdited = false;
    }
    this.index = target;
    remember(this.#memoryName, { job: this.#jobId, keeper: this.group.ids[0] });
    this.#changed();
  }

  select(memberIndex) {
    this.selected = clamp(memberIndex, this.group.members.length);
    this.#changed();
  }

  /** Decide on the group that is shown. With `goOn`, show the next one that is not reviewed. */
  decide(lists, { goOn = false } = {}) {
    const before = this.decisions.on(this.group.ids)?.lists ?? null;
    const isNew = JSON.stringify(lists) !== JSON.stringify(this.group.verdict.lists) || !this.group.verdict.isReviewed;
    if (isNew) {
      this.#history.push({ index: this.index, before });
      this.#set(this.group, lists);
    }
    if (!goOn) this.isEdited = true;
    this.goTo((goOn ? this.#nextOpen(this.index) : null) ?? this.index);
  }

  /** Take the latest step back, and show its group. */
  undo() {
    const { index, before } = this.#history.pop();
    this.#set(this.groups[index], before);
    this.isEdited &&= this.#history.at(-1)?.index === index;
    this.goTo(index);
  }

  async discardUnstored() {
    await this.decisions.discardUnstored();
    for (const group of this.groups) group.verdict = verdictOn(group.ids, this.decisions);
    this.#startHistory();
    this.#changed();
  }

  /** Decisions from before a reload can be undone too. The service has no earlier form of them, so they go whole. */
  #startHistory() {
    const steps = this.groups.map(({ ids }, index) => ({ index, before: null, order: this.decisions.on(ids)?.order }));
    this.#history = steps.filter(({ order }) => order !== undefined).sort((left, right) => left.order - right.order);
  }

  #set(group, lists) {
    this.decisions.set(group.ids, lists);
    group.verdict = verdictOn(group.ids, this.decisions);
  }

  /** Return the index of the first group after `index` that is not reviewed, going round at the end, or null. */
  #nextOpen(index) {
    for (let step = 1; step <= this.groups.length; step++) {
      const next = (index + step) % this.groups.length;
      if (!this.groups[next].verdict.isReviewed) return next;
    }
    return null;
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

const clamp = (index, length) => Math.max(0, Math.min(length - 1, index));
