// Parts of the page whose content arrives asynchronously.

import { Problem } from "./api.js";
import { fill, h } from "./dom.js";
import { currentRoute, linkTo } from "./routes.js";

/**
 * A part of the page that shows the result of its latest load. A new load aborts the one before, so that a late reply
 * cannot replace a newer one. `lifetime` is an AbortSignal that aborts every load, as when the user leaves the view.
 */
export class Region {
  element = h("div", { class: "region stack" });
  #lifetime;
  #latestLoad;

  constructor(lifetime = new AbortController().signal) {
    this.#lifetime = lifetime;
  }

  /**
   * Show what `produce(signal, show)` returns, or the error that it throws. The old content is dimmed until then.
   * `produce` may call `show` with interim content, such as progress, which is not dimmed.
   */
  async load(produce) {
    this.#latestLoad?.abort();
    this.#latestLoad = new AbortController();
    const signal = AbortSignal.any([this.#latestLoad.signal, this.#lifetime]);
    const show = (...content) => {
      if (signal.aborted) return;
      this.element.ariaBusy = "false";
      fill(this.element, content);
    };
    this.element.ariaBusy = "true";
    try {
      show(await produce(signal, show));
    } catch (error) {
      if (!signal.aborted) show(errorNotice(error));
    }
  }
}

/** Return a notice with an error's message. An error that is not a `Problem` is a bug, so it is also logged. */
export function errorNotice(error) {
  if (!(error instanceof Problem)) reportError(error);
  return h("p", { class: "notice failure", role: "alert" }, error.message, cureFor(error));
}

/** Return a link to the view in which an error about the collection in the address is put right, if there is one. */
function cureFor({ code, message }) {
  const { name } = currentRoute();
  if (!name) return null;
  if (code === "rebuild_running") return [" ", h("a", { href: linkTo("jobs", name) }, "See the jobs")];
  const advisesRebuild = ["not_enabled", "shard_exhausted", "too_large"].includes(code) && /\brebuild\b/i.test(message);
  return advisesRebuild && [" ", h("a", { href: linkTo("settings", name) }, "Open the settings")];
}
