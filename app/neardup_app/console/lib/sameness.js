// The settings that say what counts as the same document, in words.

import { h } from "./dom.js";
import { clip, count, listOf, percent } from "./format.js";

/** What each value of the setting `ignore` leaves out of a text. */
export const IGNORABLE = {
  accents: { noun: "accents", hint: "Also the optional vowel marks of Arabic and Hebrew." },
  markup: { noun: "markup", hint: "HTML, Markdown and LaTeX." },
  quotes: { noun: "quoted replies", hint: "The earlier message that a reply repeats." },
  spaces: { noun: "spaces", hint: "Gaps and hyphens between words, where characters are compared." },
  urls: { noun: "web addresses", hint: "Links that differ from copy to copy." },
};

export const fieldName = (name) => h("bdi", { class: "name" }, clip(name, 60));

/** Return the names in the setting `fields`, the heaviest first. */
export function comparedFields({ fields = {} }) {
  return Object.keys(fields).sort((left, right) => (fields[right].weight ?? 1) - (fields[left].weight ?? 1));
}

/** Return a sentence for each setting that is in use. `settings` may be a collection, or only some of its settings. */
export function samenessSentences(settings) {
  const { ignore = [], must_agree: mustAgree = [], boilerplate_text: boilerplate = [], scope } = settings;
  const fields = comparedFields(settings);
  const learnt = !boilerplate.length && settings.boilerplate_shingles; // that count includes the texts' shingles
  return [
    fields.length && ["Compares the ", fields.length > 1 ? "fields " : "field ", listOf(fields.map(fieldName)), "."],
    ignore.length && ["Ignores ", listOf(ignore.map((name) => IGNORABLE[name]?.noun ?? name)), "."],
    boilerplate.length && `Ignores ${count(boilerplate.length, "boilerplate text")}.`,
    learnt && `Ignores ${count(learnt, "shingle")} of boilerplate.`,
    settings.symbols && "Counts symbols as words.",
    settings.same_numbers && "Keeps texts with different numbers apart.",
    mustAgree.length && ["Keeps documents apart that disagree in ", listOf(mustAgree.map(fieldName), "or"), "."],
    scope && ["Matches only within the same ", fieldName(scope), "."],
  ].filter(Boolean);
}

/** Say what is compared: a sentence for each field, or else one for the whole document. */
export function comparisonSentences(settings) {
  const fieldSentence = (name) => {
    const { weight, shingle, required } = settings.fields[name];
    const need = required ? ". Every document needs it." : ".";
    return [fieldName(name), ` has weight ${weight} and is compared by ${describeShingle(shingle)}${need}`];
  };
  const fields = comparedFields(settings);
  return fields.length ? fields.map(fieldSentence) : [`Compares documents by ${describeShingle(settings.shingle)}.`];
}

export function describeShingle({ unit, size }) {
  if (unit === "word" || unit === "char") return `runs of ${count(size, unit === "char" ? "character" : unit)}`;
  return { page: "its first page", token: "their tokens", signature: "their MinHash signatures" }[unit];
}

/** Return the settings that /v1/compare needs to score two texts as the collection does. */
export function comparisonSettings({ shingle, ignore, symbols, boilerplate_text }) {
  return { shingle, ignore, symbols, boilerplate_text };
}
