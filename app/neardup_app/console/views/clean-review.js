// The last step of cleaning: the review of the groups, with the downloads below it.

import { collectionPath, send } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { navigate } from "../lib/routes.js";
import { samenessSentences } from "../lib/sameness.js";
import { forgetSource, placeIn } from "../lib/sources.js";
import { confirmDeletion } from "../parts/confirm.js";
import { button, disclosure } from "../parts/controls.js";
import { steps } from "../parts/flow.js";
import { idLabel } from "../parts/rows.js";
import { keyButton } from "../parts/shortcuts.js";
import { downloadSection } from "./clean-download.js";
import { importReport } from "./clean-import.js";
import { blindSpots, clusterFinder } from "./clusters.js";
import { reviewPanel } from "./review.js";

const labelOf = (id) => idLabel(placeIn(id));

export function reviewStep(collection, source, lifetime) {
  const sameness = h("p", { class: "quiet" });
  const describe = () => fill(sameness, samenessSentences(collection).map((sentence) => [sentence, " "]));

  function render({ job, review, remarks, advice }, signal) {
    if (!review) {
      settings.open = true;
      return [remarks, advice];
    }
    const download = downloadSection(collection, source, review, signal);
    const finish = keyButton("D", "Download…", download.focus);
    return [
      remarks,
      reviewPanel(collection, review, signal, { labelOf, finish, whenDone: "Press D to download." }),
      download.element,
      advice,
      blindSpots(job.summary),
    ];
  }

  const remove = () => confirmDeletion({
    question: "Delete the records and decisions?",
    consequence: "They go from the service, and this browser's copy of the file goes too. Your own files stay.",
    buttonLabel: "Delete",
    async action() {
      await send("DELETE", collectionPath(collection));
      forgetSource(collection);
      navigate("#clean");
    },
  });

  const finder = clusterFinder(collection, lifetime, describe, render, { startsAtOnce: true });
  const settings = disclosure("Search again with other settings", sameness, finder.settings);
  describe();
  return [
    h("header", { class: "title" },
      h("h1", {}, h("bdi", {}, source.fileName ?? collection.name)),
      h("div", {}, count(collection.documents, "record")),
      steps("Review and download")),
    importReport(source),
    finder.result,
    h("section", { class: "stack afterwards" },
      settings,
      h("div", { class: "actions" },
        h("a", { href: "#clean" }, "Clean another file"),
        button("Delete the records and decisions", remove, "link"))),
  ];
}
