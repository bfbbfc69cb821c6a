// The texts and metadata of a review's members. A job's result brings the metadata. Texts may be long, so they are
// fetched when they are shown.

import { fetchStored } from "./api.js";
import { hasFields, whyUnreadable } from "./collection.js";

const MAX_HELD = 200;

export class Contents {
  #collection;
  #lifetime;
  #needsText;
  #fetched = new Map(); // id → {text, metadata} or {error}, the least recently used first
  #fetching = new Map();

  constructor(collection, lifetime) {
    this.#collection = collection;
    this.#lifetime = lifetime;
    this.#needsText = hasFields(collection) ? Object.hasOwn(collection.fields, "text") : !whyUnreadable(collection);
  }

  /** Return a member's `{text, metadata, error}`, or undefined if it has yet to be fetched. */
  of({ id, metadata }) {
    if (metadata && !this.#needsText) return { metadata };
    const content = this.#fetched.get(id);
    if (this.#fetched.delete(id)) this.#fetched.set(id, content);
    return content;
  }

  /** Fetch those of the members that are missing. Resolves to whether there were any. */
  async fetch(members) {
    const missing = members.filter((member) => !this.of(member));
    for (const member of missing) {
      if (!this.#fetching.has(member.id)) this.#fetching.set(member.id, this.#fetchOne(member));
    }
    await Promise.all(missing.map(({ id }) => this.#fetching.get(id)));
    return missing.length > 0;
  }

  /** Let the members that could not be fetched be asked for again. */
  forgetErrors() {
    for (const [id, { error }] of this.#fetched) {
      if (error) this.#fetched.delete(id);
    }
  }

  async #fetchOne({ id, metadata = {} }) {
    const content = await fetchStored(this.#collection, id, this.#lifetime).then(
      (stored) => ({ text: this.#needsText ? stored.text : undefined, metadata: stored.metadata }),
      (error) => ({ error, metadata }),
    );
    this.#fetching.delete(id);
    this.#fetched.set(id, content);
    if (this.#fetched.size > MAX_HELD) this.#fetched.delete(this.#fetched.keys().next().value);
  }
}
