// Lists what a rebuild would change, each setting with its old and its new value.

import { h } from "../lib/dom.js";
import { clip, count, duration, listOf } from "../lib/format.js";
import { describeShingle } from "../lib/sameness.js";
import { differences, isSame, presetInEffect } from "../lib/settings.js";
import { warningNotice } from "./files.js";

const MAX_VALUE_LENGTH = 120;

export function changeList(collection, wanted) {
  const { fields, boilerplate, ...others } = differences(collection, { ...wanted, preset: presetInEffect(wanted) });
  const lines = Object.entries(others).map(([name, value]) => {
    return line(name, describe(name, collection[name]), describe(name, value));
  });
  if (fields) lines.push(fieldLines(collection.fields, fields));
  if (boilerplate !== undefined) lines.push(line("boilerplate", null, boilerplate ? "is learnt" : "is forgotten"));
  return [h("ul", { class: "changes" }, lines), cautions(others).map((caution) => warningNotice(caution))];
}

function line(name, before, after) {
  return h("li", {},
    h("code", {}, h("bdi", {}, name)), " ",
    before !== null && [h("bdi", { class: "quiet" }, before), " → "],
    h("bdi", {}, after));
}

function fieldLines(before, after) {
  const own = (fields, name) => (Object.hasOwn(fields, name) ? fields[name] : null);
  const describeField = (options) => {
    if (!options) return "not compared";
    return `weight ${options.weight}, ${describeShingle(options.shingle)}${options.required ? ", required" : ""}`;
  };
  return Object.keys({ ...before, ...after })
    .filter((name) => !isSame(own(before, name), own(after, name)))
    .map((name) => line(`fields.${name}`, describeField(own(before, name)), describeField(own(after, name))));
}

function describe(name, value) {
  if (value === null || value.length === 0) return "none";
  if (typeof value === "boolean") return value ? "on" : "off";
  if (name === "shingle") return describeShingle(value);
  if (name === "ttl_seconds") return duration(value);
  if (name === "boilerplate_text") {
    return `${count(value.length, "text")} of ${count(value.join("").length, "character")}`;
  }
  return clip(Array.isArray(value) ? listOf(value.toSorted()).join("") : String(value), MAX_VALUE_LENGTH);
}

function cautions(changed) {
  return [
    changed.store_text === false &&
      "The text of every document is deleted for good, and most settings can never change again. Export it first.",
    "ttl_seconds" in changed && "The new lifetime applies to later writes. Stored documents keep theirs.",
  ].filter(Boolean);
}
