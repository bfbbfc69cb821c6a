// The advice of a clusters job, and the rebuild that follows it.

import { h } from "../lib/dom.js";
import { clip, count } from "../lib/format.js";
import { linkToRebuild } from "../lib/routes.js";
import { samenessSentences } from "../lib/sameness.js";
import { button } from "./controls.js";

const MAX_QUOTED_LENGTH = 400;

/** Show each piece of advice with its settings. Once the user confirms, call `rebuild(settings)`. */
export function adviceSection(collection, advice, rebuild) {
  if (!advice?.length) return null;
  return h("section", { class: "stack advice" },
    h("h2", {}, "Advice"),
    h("ul", {}, advice.map((each) => adviceRow(collection, each, rebuild))));
}

function adviceRow(collection, { detail, settings }, rebuild) {
  const hasSettings = Object.keys(settings).length > 0;
  const changes = withCurrentLists(collection, settings);
  const effect = h("span", {}, samenessSentences(settings).map((sentence) => [sentence, " "]));
  const spelledOut = Object.entries(settings).map(spellOut).join(", ");
  const footers = (settings.boilerplate_text ?? []).map((text) => clip(text, MAX_QUOTED_LENGTH));

  function apply() {
    const question = `Rebuild “${collection.name}”?\n\n${spelledOut}\n${effect.textContent}\n\n` +
      `Its ${count(collection.documents, "document")} will be indexed again. None is removed, and the collection ` +
      "stays in use meanwhile. Later searches and writes follow the new setting.";
    if (confirm(question)) rebuild(changes);
  }

  const formLink = h("a", { href: linkToRebuild(collection, settings) }, "Open in the settings");
  const action = isInEffect(collection, changes) ? h("small", {}, "Applied since") : button("Apply", apply);
  return h("li", {},
    h("div", {},
      h("p", {}, detail),
      hasSettings && h("p", { class: "remedy" }, h("code", {}, spelledOut), " ", effect, formLink),
      footers.map((text) => h("blockquote", { class: "text", dir: "auto" }, text))),
    hasSettings && action);
}

/** Boilerplate is too long for a line, and is quoted below it. */
const spellOut = ([name, value]) => (name === "boilerplate_text" ? name : `${name}: ${JSON.stringify(value)}`);

/** A rebuild replaces a list, and the collection's may have grown since the advice was given. */
function withCurrentLists(collection, settings) {
  return Object.fromEntries(Object.entries(settings).map(([name, value]) => {
    return [name, Array.isArray(value) ? [...new Set([...(collection[name] ?? []), ...value])] : value];
  }));
}

/** A result outlives a rebuild, so its advice may have been followed since. */
function isInEffect(collection, changes) {
  return Object.entries(changes).every(([name, value]) => JSON.stringify(collection[name]) === JSON.stringify(value));
}
