// Some members of a group, side by side: a column for each, and a row for each field.

import { cellText, fieldText, findField } from "../lib/citations.js";
import { hasFields, whyUnreadable } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { score } from "../lib/format.js";
import { comparedFields, fieldName } from "../lib/sameness.js";
import { listWith } from "../lib/verdicts.js";
import { openComparison } from "./comparison.js";
import { button } from "./controls.js";
import { markedText } from "./marked.js";
import { differenceLines } from "./reasons.js";
import { similarityLabel } from "./rows.js";

const MAX_ROWS = 100;
const MAX_TERMS = 8;

/**
 * Make the table for `shown`, which are members of the review's group. Each is marked where it differs from the keeper,
 * and the keeper where it differs from the selected member.
 * `labelOf(id)` names a document, and `onselect(member)` is called for a click in a column.
 */
export function memberTable(collection, { group, member: selected }, shown, { contents, labelOf, onselect }) {
  const { lists } = group.verdict;
  const keeper = shown.find(({ id }) => id === lists[0][0]);
  const keepersRival = selected === keeper ? shown.find((member) => member !== keeper) : selected;
  const contentOf = (member) => contents.of(member) ?? { metadata: member.metadata ?? {}, isLoading: true };

  function cell(tag, member, ...content) {
    const className = `${roleOf(lists, member.id)}${member === selected ? " selected" : ""}`;
    // A click that ends the marking of some text is not meant to select, which would draw the table anew.
    const onclick = ({ target }) => getSelection().isCollapsed && !target.closest("button") && onselect(member);
    return h(tag, { class: className, scope: tag === "th" && "col", onclick }, content);
  }

  function heading(member) {
    const element = cell("th", member,
      h("span", { class: "role" }, roleLabel(group.verdict, member.id, labelOf)),
      labelOf(member.id),
      member.similarity !== undefined && h("small", {},
        h("span", { class: "score" }, similarityLabel(collection, member.similarity)), " to ", labelOf(group.ids[0])));
    element.ariaCurrent = member === selected ? "true" : null;
    return element;
  }

  function fieldRow({ name, label, role, read }) {
    const values = new Map(shown.map((member) => [member, read(contentOf(member))]));
    if (![...values.values()].some(Boolean)) return null;
    const cells = shown.map((member) => {
      const value = values.get(member);
      const rivalValue = values.get(member === keeper ? keepersRival : keeper);
      // The scores are against the job's keeper, and would not go with marks against another.
      const fieldScore = role === "compared" && keeper.id === group.ids[0] ? member.fields?.[name] : undefined;
      return cell("td", member,
        fieldScore < 1 && h("small", { class: "field-score", title: "Similarity of this field" }, score(fieldScore)),
        value ? h("p", { class: "text", dir: "auto" }, markedText(value, rivalValue)) : h("small", {}, "–"));
    });
    return h("tr", { class: role ? "counts" : "aside" },
      h("th", { scope: "row" }, fieldName(label), role && label !== "Text" && h("small", {}, role)),
      cells);
  }

  function remarksOn(member) {
    const { error, isLoading } = contentOf(member);
    const spellsOut = !hasFields(collection) || collection.symbols; // only words are marked
    const sides = [["Only in ", labelOf(group.ids[0])], "Only here"];
    return [
      isLoading && h("small", {}, "Loading…"),
      error && h("p", { class: "notice failure" }, error.message),
      spellsOut && differenceLines(member.differences, sides, MAX_TERMS),
      member.link && member.link.id !== group.ids[0] && linkRemark(collection, member, labelOf),
    ].filter(Boolean);
  }

  const remarks = shown.map(remarksOn);
  const remarkRow = remarks.some(({ length }) => length) && h("tr", { class: "remarks" },
    h("th", { scope: "row" }, "Remarks"),
    shown.map((member, index) => cell("td", member, remarks[index])));
  const rows = rowsFor(collection, shown.map((member) => contentOf(member).metadata)).map(fieldRow).filter(Boolean);
  const isAside = (row) => row.classList.contains("aside");
  return h("table", { class: "members", "aria-label": "Members" },
    h("thead", {}, h("tr", {}, h("td", { class: "corner" }), shown.map(heading))),
    h("tbody", {}, rows.filter((row) => !isAside(row)), remarkRow, rows.filter(isAside)));
}

/** Return a line that stands for a document: the start of its text, or its heaviest field. */
export function titleOf(collection, { text, metadata }) {
  const values = comparedFields(collection).map((name) => (name === "text" && text) || fieldText(metadata, name));
  return values.find(Boolean) ?? text;
}

/** List the text, the fields that the settings name, and then the others, each under the name that the file gave it. */
function rowsFor(collection, allMetadata) {
  const roles = new Map(comparedFields(collection).map((name) => [name, "compared"]));
  for (const name of collection.must_agree) roles.set(name, roles.get(name) ?? "must agree");
  if (collection.scope) roles.set(collection.scope, "scope");

  const named = Array.from(roles, ([name, role]) => ({
    name,
    role,
    label: allMetadata.map((metadata) => findField(metadata, name)).find(Boolean) ?? name,
    read: ({ text, metadata }) => (name === "text" && text) || fieldText(metadata, name),
  }));
  const otherKeys = allMetadata.flatMap((metadata) => {
    const namedKeys = new Set(named.map(({ name }) => findField(metadata, name)));
    return Object.keys(metadata).filter((key) => !namedKeys.has(key));
  });
  const others = Array.from(new Set(otherKeys), (key) => ({
    label: key,
    read: ({ metadata }) => (Object.hasOwn(metadata, key) ? cellText(metadata[key]) : ""),
  }));
  const text = { label: "Text", role: "compared", read: (content) => content.text ?? "" };
  return [...(hasFields(collection) ? [] : [text]), ...named, ...others].slice(0, MAX_ROWS);
}

function roleOf(lists, id) {
  const list = listWith(lists, id);
  if (list.length === 1) return "distinct";
  return list[0] === id ? "keeper" : "duplicate";
}

function roleLabel({ lists }, id, labelOf) {
  const list = listWith(lists, id);
  if (list.length === 1) return "Distinct";
  if (list[0] === id) return "Keeper";
  return list === lists[0] ? "Duplicate" : ["Duplicate of ", labelOf(list[0])];
}

/** Name the member through which a duplicate joined its cluster, which explains a low similarity to the keeper. */
function linkRemark(collection, { id, link }, labelOf) {
  const remark = ["Joined through ", labelOf(link.id), ` at ${similarityLabel(collection, link.similarity)}`];
  const compare = () => openComparison(collection, [{ id: link.id }, { id }], link);
  return h("p", {}, whyUnreadable(collection) ? h("small", {}, remark) : button(remark, compare, "link"));
}
