// A collection's decisions, and the queue that sends new ones to the service.
//
// A decision is the API's `groups`, here called `lists`: ids in one list are duplicates, of which the first is kept,
// and ids in different lists are distinct.

import { call, collectionPath, send } from "./api.js";

const PAGE_SIZE = 1000;

// A decision that is refused for one of these does not hold up those behind it.
const FAULTS_OF_ONE_DECISION = ["document_not_found", "invalid_request", "too_large"];

// They outlive the views, so that a decision that is not stored yet is still there when the user comes back.
const byCollection = new Map();

addEventListener("beforeunload", (event) => {
  if ([...byCollection.values()].some((decisions) => decisions.unstoredCount)) event.preventDefault();
});

export function decisionsOf(collection) {
  const key = `${collection.name}/${collection.created_at}`;
  if (!byCollection.has(key)) byCollection.set(key, new Decisions(collection));
  return byCollection.get(key);
}

/** The service holds one decision for a set of documents. */
const keyOf = (ids) => JSON.stringify(ids.toSorted());

/** Sends the event "change" when `unstoredCount` or `failure` may have changed. */
class Decisions extends EventTarget {
  /** Why some decisions are not stored, or null. */
  failure = null;
  #path;
  #stored = new Map(); // key → {id, lists}, the oldest first
  #unstored = new Map(); // key → lists, or null to take a decision back
  #current = new Map(); // key → {lists, listOf, order}: the stored decisions with the unstored ones applied
  #keysOfDocument = new Map();
  #nextOrder = 0;
  #sending = null;

  constructor(collection) {
    super();
    this.#path = collectionPath(collection, "/decisions");
  }

  get unstoredCount() {
    return this.#unstored.size;
  }

  async load(signal) {
    await this.#sending;
    await this.#fetchStored(signal);
    this.#applyAll();
  }

  /** Return the decision on just these documents as `{lists, order}`, or undefined. Later ones have higher orders. */
  on(ids) {
    return this.#current.get(keyOf(ids));
  }

  /** Return the decisions that name a document, the latest first. Their `listOf` maps an id to its list's index. */
  naming(id) {
    const decisions = Array.from(this.#keysOfDocument.get(id) ?? [], (key) => this.#current.get(key));
    return decisions.filter(Boolean).sort((left, right) => right.order - left.order);
  }

  /** Decide on some documents, or with null take the decision back. It holds here at once, and is sent in turn. */
  set(ids, lists) {
    const key = keyOf(ids);
    this.#unstored.delete(key); // to move it to the end of the queue
    this.#unstored.set(key, lists);
    this.#apply(key, lists);
    this.sendUnstored();
  }

  sendUnstored() {
    this.#sending ??= this.#sendAll().finally(() => {
      this.#sending = null;
      this.#changed();
    });
    this.#changed();
  }

  async discardUnstored() {
    await this.#sending;
    this.#unstored.clear();
    this.failure = null;
    this.#applyAll();
    this.#changed();
  }

  /** One request at a time, so that an undo cannot overtake the decision that it takes back. */
  async #sendAll() {
    let refusal = null;
    try {
      // A request whose reply was lost may have stored a decision, and taking that back needs its id.
      if (this.failure) await this.#fetchStored();
      // The loop also reaches the entries that are added while it runs.
      for (const [key, lists] of this.#unstored) {
        try {
          await (lists ? this.#store(key, lists) : this.#takeBack(key));
          if (this.#unstored.get(key) === lists) this.#unstored.delete(key);
        } catch (error) {
          if (!FAULTS_OF_ONE_DECISION.includes(error.code)) throw error;
          refusal = error;
        }
      }
      this.failure = refusal;
    } catch (error) {
      this.failure = error;
    }
  }

  async #store(key, lists) {
    const { id } = await call("POST", this.#path, { json: { groups: lists } });
    this.#stored.delete(key);
    this.#stored.set(key, { id, lists });
  }

  async #takeBack(key) {
    if (!this.#stored.has(key)) return;
    try {
      await send("DELETE", `${this.#path}/${encodeURIComponent(this.#stored.get(key).id)}`);
    } catch (error) {
      if (error.code !== "decision_not_found") throw error;
    }
    this.#stored.delete(key);
  }

  async #fetchStored(signal) {
    const all = [];
    let cursor;
    do {
      const page = await call("GET", this.#path, { query: { cursor, limit: PAGE_SIZE }, signal });
      all.push(...page.decisions);
      cursor = page.next_cursor;
    } while (cursor);
    all.sort((left, right) => new Date(left.decided_at) - new Date(right.decided_at));
    this.#stored = new Map(all.map(({ id, groups }) => [keyOf(groups.flat()), { id, lists: groups }]));
  }

  #applyAll() {
    this.#current.clear();
    this.#keysOfDocument.clear();
    for (const [key, { lists }] of this.#stored) this.#apply(key, lists);
    for (const [key, lists] of this.#unstored) this.#apply(key, lists);
  }

  #apply(key, lists) {
    this.#current.delete(key);
    if (!lists) return;
    const listOf = new Map(lists.flatMap((list, index) => list.map((id) => [id, index])));
    this.#current.set(key, { lists, listOf, order: this.#nextOrder++ });
    for (const id of listOf.keys()) {
      if (!this.#keysOfDocument.has(id)) this.#keysOfDocument.set(id, new Set());
      this.#keysOfDocument.get(id).add(key);
    }
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}
