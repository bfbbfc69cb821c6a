// The review of a clusters job: one group at a time, the most doubtful first.

import { hasFields } from "../lib/collection.js";
import { Contents } from "../lib/contents.js";
import { announce, fill, h } from "../lib/dom.js";
import { clip, count, listOf, number } from "../lib/format.js";
import { comparedFields, fieldName } from "../lib/sameness.js";
import { statusOf } from "../lib/verdicts.js";
import { button } from "../parts/controls.js";
import { memberTable, titleOf } from "../parts/members.js";
import { idLabel, similarityLabel } from "../parts/rows.js";
import { listenForKeys } from "../parts/shortcuts.js";
import { reviewActions } from "./review-actions.js";

const QUEUE_LENGTH = 10;
const NARROW = matchMedia("(max-width: 52rem)");
const STATUS_LABELS = { open: "Not reviewed", accepted: "Accepted", rejected: "Rejected", split: "Split" };

/**
 * Make the panel for a `Review`. `labelOf(id)` names a document. `finish` is a button for what follows the review,
 * and `whenDone` a sentence that leads to it.
 */
export function reviewPanel(collection, review, lifetime, { labelOf = idLabel, finish, whenDone }) {
  const contents = new Contents(collection, lifetime);
  // The keeper is always shown, and this many of the other members beside it.
  const pageSize = () => (NARROW.matches ? 1 : hasFields(collection) ? 3 : 2);
  const actions = reviewActions(collection, review, pageSize);
  const progress = h("progress", { max: review.groups.length, "aria-label": "Groups reviewed" });
  const tally = h("p", { class: "tally" });
  const queue = h("nav", { "aria-label": "Groups, the most doubtful first" });
  const heading = h("header", {});
  const pagePosition = h("small", {});
  const table = h("div", { class: "sheet" });
  const done = h("p", { class: "notice done", role: "status" }, "Every group is reviewed. ", whenDone);
  const storing = storingStatus(review, lifetime);
  const element = h("section", { class: "review", tabindex: -1, "aria-label": "Review" },
    h("div", { class: "review-progress" }, tally, progress, storing.status, finish),
    h("div", { class: "group" },
      h("div", { class: "controls" }, storing.failure, done, heading, actions.onGroup, actions.onMember),
      h("div", { class: "actions paging" }, actions.paging, pagePosition),
      table),
    queue);

  function drawGroup() {
    const { shown, position } = pageOf(collection, review, pageSize());
    const onselect = (member) => review.select(review.group.members.indexOf(member));
    fill(table, memberTable(collection, review, shown, { contents, labelOf, onselect }));
    pagePosition.textContent = position;
    pagePosition.parentNode.hidden = !position;
    return shown;
  }

  function drawQueue() {
    const first = review.index - (review.index % QUEUE_LENGTH);
    const groups = review.groups.slice(first, first + QUEUE_LENGTH);
    const rows = groups.map((group, offset) => {
      const title = titleOf(collection, contents.of(group.members[0]) ?? { metadata: {} });
      const row = queueRow(collection, group, title ? clip(title, 120) : labelOf(group.ids[0]), () => {
        review.goTo(first + offset);
      });
      row.ariaCurrent = group === review.group ? "true" : null;
      return h("li", {}, row);
    });
    const next = first + QUEUE_LENGTH;
    fill(queue,
      h("ol", { class: "queue" }, rows),
      h("div", { class: "actions" },
        first > 0 && button("Earlier groups", () => review.goTo(first - QUEUE_LENGTH), "link"),
        next < review.groups.length && button("Later groups", () => review.goTo(next), "link")));
    return groups.map(({ members }) => members[0]);
  }

  /** Run a function that replaces parts of the panel, without the keyboard's focus falling out of the panel. */
  function keepingFocus(replace) {
    const hadFocus = element.contains(document.activeElement);
    const result = replace();
    if (hadFocus && !element.contains(document.activeElement)) element.focus({ preventScroll: true });
    return result;
  }

  async function draw() {
    const { openCount, groups, index } = review;
    progress.value = groups.length - openCount;
    fill(tally, h("strong", {}, number(progress.value)), ` of ${count(groups.length, "group")} reviewed`);
    done.hidden = openCount > 0;
    fill(heading, groupHeading(collection, review));
    actions.update();

    const drawContents = () => keepingFocus(() => [...drawGroup(), ...drawQueue()]);
    const upNext = groups[index + 1]?.members.slice(0, pageSize() + 1) ?? [];
    const hasFetched = await contents.fetch([...drawContents(), ...upNext]);
    if (hasFetched && !lifetime.aborted) drawContents();
  }

  let shownIndex = review.index;
  function onchange() {
    contents.forgetErrors();
    draw();
    const member = h("span", {}, labelOf(review.member.id)).textContent;
    announce(`${Array.from(heading.children, (child) => child.textContent).join(". ")}. Selected: ${member}`);
    // The end of a long group may have been in view, and the next is read from its start.
    if (shownIndex !== review.index && element.getBoundingClientRect().top < 0) element.scrollIntoView();
    shownIndex = review.index;
  }

  review.addEventListener("change", onchange, { signal: lifetime });
  NARROW.addEventListener("change", draw, { signal: lifetime });
  listenForKeys(element, lifetime);
  draw();
  return element;
}

/** Return the members to show, among them the keeper and the selected one, and a line on those that are left out. */
function pageOf(collection, { group, selected }, pageSize) {
  if (group.members.length <= pageSize + 1) return { shown: group.members, position: "" };
  const keeperIndex = group.ids.indexOf(group.verdict.lists[0][0]);
  const others = group.members.toSpliced(keeperIndex, 1);
  const place = Math.min(selected > keeperIndex ? selected - 1 : selected, others.length - 1);
  const first = place - (place % pageSize);
  const page = others.slice(first, first + pageSize);
  const later = others.slice(first + pageSize);

  const range = page.length > 1 ? `${number(first + 1)} to ${number(first + page.length)}` : number(first + 1);
  const lowest = later.reduce((least, { similarity = 1 }) => Math.min(least, similarity), 1);
  const outlook = later.length ? ` None that follows scores below ${similarityLabel(collection, lowest)}.` : "";
  return {
    shown: [group.members[keeperIndex], ...page],
    position: `Beside the keeper: ${range} of ${number(others.length)}, the most doubtful first.${outlook}`,
  };
}

function groupHeading(collection, { group, index, groups }) {
  const status = statusOf(group.verdict);
  const isPartlyDecided = status === "open" && group.verdict.unconfirmed.size < group.ids.length - 1;
  const similarity = `${group.ids.length > 2 ? "lowest " : ""}similarity ${similarityLabel(collection, group.lowest)}`;
  const missing = missingFields(collection, group);
  return [
    h("h2", {}, `Group ${number(index + 1)} of ${number(groups.length)}`),
    h("span", { class: `status ${status}` }, isPartlyDecided ? "Partly reviewed" : STATUS_LABELS[status]),
    h("span", { class: "quiet" }, count(group.ids.length, "member"), ", ", similarity, missing),
  ];
}

/** A score rests only on the fields that both sides have, so say which are missing from the most doubtful one. */
function missingFields(collection, { members: [, { fields: scores }] }) {
  if (!scores) return null;
  const missing = comparedFields(collection).filter((name) => !Object.hasOwn(scores, name));
  return missing.length > 0 && [", without ", listOf(missing.map(fieldName))];
}

function queueRow(collection, group, title, onclick) {
  const status = statusOf(group.verdict);
  return button([
    h("span", { class: "opening", dir: "auto" }, title),
    h("small", {},
      h("span", { class: "score" }, similarityLabel(collection, group.lowest)),
      ` · ${count(group.ids.length, "member")} `,
      status !== "open" && h("span", { class: `status ${status}` }, STATUS_LABELS[status])),
  ], onclick);
}

/** Return `{status, failure}`: a line on whether the service has every decision, and a notice for when it has not. */
function storingStatus(review, lifetime) {
  const { decisions } = review;
  const status = h("small", { class: "storing" });
  const message = h("span", { role: "alert" });
  const failure = h("div", { class: "notice failure actions" },
    message,
    button("Try again", () => decisions.sendUnstored()),
    button("Discard", () => review.discardUnstored(), "link"));

  function update() {
    const { unstoredCount } = decisions;
    const hasFailed = Boolean(decisions.failure) && unstoredCount > 0;
    const unstored = `${count(unstoredCount, "decision is", "decisions are")} not stored.`;
    failure.hidden = !hasFailed;
    fill(message, hasFailed && `${unstored} ${decisions.failure.message}`);
    if (hasFailed) status.textContent = unstored;
    else status.textContent = unstoredCount ? "Storing…" : "All decisions are stored.";
  }

  decisions.addEventListener("change", update, { signal: lifetime });
  update();
  return { status, failure };
}
