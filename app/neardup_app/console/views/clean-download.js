// The downloads of a cleaning: the file without its duplicates, and the list of those.

import { Problem, send, throwCutOff } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { saveBlob } from "../lib/download.js";
import { count, number } from "../lib/format.js";
import { removals } from "../lib/groups.js";
import { errorNotice, Region } from "../lib/region.js";
import { fingerprintOf, shelve, shelved } from "../lib/shelf.js";
import { fileNameIn } from "../lib/sources.js";
import { button, checkbox, oneAtATime } from "../parts/controls.js";
import { dropZone } from "../parts/flow.js";
import { idLabel, note } from "../parts/rows.js";
import { onFilesDropped } from "../parts/subjects.js";

// The format's suffix, and that of a compression after it.
const SUFFIXES = /(\.[^.]+)?(\.(gz|zstd?|xz|bz2))?$/i;

/** Return `{element, focus()}`. */
export function downloadSection(collection, source, review, lifetime) {
  const keepsOpen = h("input", { type: "radio", name: "open", checked: true });
  const removesOpen = h("input", { type: "radio", name: "open" });
  const legend = h("legend", {});
  const openChoice = h("fieldset", { onchange: update },
    legend,
    checkbox("Keep all their records", keepsOpen, "Only the duplicates that you accepted are removed."),
    checkbox("Remove their duplicates too", removesOpen, "As if you had accepted them. No decision is stored."));
  const effect = h("p", { class: "effect" });
  const outcome = new Region(lifetime);
  const fileRequest = new Region(lifetime);
  const removed = () => removals(review.groups, removesOpen.checked);

  function update() {
    const { openCount } = review;
    openChoice.hidden = openCount === 0;
    legend.textContent = `${count(openCount, "group is", "groups are")} not reviewed yet`;
    const { length } = removed();
    fill(effect,
      h("strong", {}, count(length, "record")),
      ` will be removed, which leaves ${number(collection.documents - length)}`,
      source.faults?.count > 0 && ` and the ${number(source.faults.count)} that could not be compared`,
      ". Nothing else in the file changes.");
  }

  const askForFile = (...notices) => [
    notices,
    dropZone(["Drop ", source.fileName ? idLabel(source.fileName) : "the file", " here again"],
      "This browser has no copy of it, and the downloads are made from it. Your decisions are not affected.",
      take),
  ];

  function take([file]) {
    if (!file) return;
    fileRequest.load(async () => {
      try {
        if ((await fingerprintOf(file)) !== source.fingerprint) {
          throw new Problem(`“${file.name}” is not the file that was imported, or it has changed since. ` +
            "The wrong records would be removed from it.");
        }
      } catch (error) {
        return askForFile(errorNotice(error));
      }
      await shelve(source.fingerprint, file);
      cleanedButton.focus();
      return note(idLabel(file.name), " is the file that was imported.");
    });
  }

  const download = (output) => oneAtATime(() => outcome.load(async (signal) => {
    const file = await shelved(source.fingerprint);
    if (!file) {
      await fileRequest.load(() => askForFile());
      fileRequest.element.querySelector("button").focus();
      return null;
    }
    const records = removed();
    const query = { ...source.reading, line_ids: true, name: fileNameIn(review.group.ids[0]), output };
    const fields = { removed: new Blob([JSON.stringify(records)]) };
    const response = await send("POST", "v1/records/remove", { file, fields, query, signal });
    const blob = await response.blob().catch(throwCutOff);
    const name = file.name.replace(SUFFIXES, output === "report" ? "-removed.csv" : "-cleaned$&");
    saveBlob(blob, name);
    const relation = output === "report" ? "with" : "without";
    return note("Saved ", idLabel(name), `, ${relation} ${count(records.length, "record")}.`);
  }));

  const cleanedButton = button("Download the cleaned file", download(), "primary");
  const element = h("section", { class: "stack download", "aria-label": "Download" },
    h("h2", {}, "Download"),
    openChoice,
    effect,
    fileRequest.element,
    h("div", { class: "actions" }, cleanedButton, button("Download the list of removed records", download("report"))),
    outcome.element);

  function focus() {
    element.scrollIntoView({ block: "nearest" });
    (openChoice.hidden ? cleanedButton : openChoice.querySelector(":checked")).focus();
  }

  outcome.element.role = "status";
  review.addEventListener("change", update, { signal: lifetime });
  onFilesDropped(take, lifetime);
  fileRequest.load(async () => !(await shelved(source.fingerprint)) && askForFile());
  update();
  return { element, focus };
}
