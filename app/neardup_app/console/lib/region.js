import { Problem } from "./api.js";
import { fill, h } from "./dom.js";

/** A part of the page that shows its latest load. Earlier ones are aborted, as all are when `lifetime` is. */
export class Region {
  element = h("div", { class: "region stack" });
  #lifetime;
  #latest;

  constructor(lifetime = new AbortController().signal) {
    this.#lifetime = lifetime;
  }

  /** `produce(signal)` gives the content. It may `show` other content meanwhile, which is then not dimmed. */
  async load(produce) {
    this.#latest?.abort();
    this.#latest = new AbortController();
    const signal = AbortSignal.any([this.#latest.signal, this.#lifetime]);
    const show = (...content) => {
      if (signal.aborted) return;
      this.element.ariaBusy = "false";
      fill(this.element, content);
    };
    this.element.ariaBusy = "true";
    try {
      show(await produce(signal, show));
    } catch (error) {
      if (!signal.aborted) show(failure(error));
    }
  }
}

export function failure(error) {
  if (!(error instanceof Problem)) reportError(error);
  return h("p", { class: "notice failure", role: "alert" }, error.message);
}
