// A button that saves a reply of the service, and shows how far that has come.

import { h } from "../lib/dom.js";
import { download } from "../lib/download.js";
import { bytes } from "../lib/format.js";
import { Region } from "../lib/region.js";
import { button, oneAtATime } from "./controls.js";

/** Return `{button, status}`, two elements. Leaving the view does not stop a download. */
export function downloader(label, path, fileName, query) {
  const status = new Region();
  const start = oneAtATime(() => status.load(async (_signal, show) => {
    const stopping = new AbortController();
    const received = h("span", { class: "quiet" });
    const panel = h("div", { class: "job" },
      h("progress", { "aria-label": "Downloading" }), received, button("Stop", () => stopping.abort()));

    function onprogress(size) {
      received.textContent = bytes(size);
      if (!panel.parentNode) show(panel);
    }

    await download(path, fileName, { query, signal: stopping.signal, onprogress }).catch((error) => {
      if (!stopping.signal.aborted) throw error;
    });
  }));
  return { button: button(label, start), status: status.element };
}
