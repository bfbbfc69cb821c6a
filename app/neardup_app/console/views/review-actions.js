// The buttons of a review, each with its key.

import { hasFields, whyUnreadable } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { accepted, listWith, rejected, withKeeper, withMemberToggled, withOthersToggled } from "../lib/verdicts.js";
import { openComparison } from "../parts/comparison.js";
import { keyButton, setUsable } from "../parts/shortcuts.js";

/** Return `{onGroup, onMember, paging, update()}`. The buttons stay in the page, so that they keep the focus. */
export function reviewActions(collection, review, pageSize) {
  const lists = () => review.group.verdict.lists;
  const ownList = () => listWith(lists(), review.member.id);
  const takenOutCount = () => review.group.ids.length - lists()[0].length;
  const selectBy = (distance) => review.select(review.selected + distance);
  const hasPreviousMember = () => review.selected > 0;
  const hasNextMember = () => review.selected < review.group.ids.length - 1;
  const updates = [];

  /** `label` may be a function. `isUsable` and `isShown` are asked after every step. */
  function action(key, label, run, { className, isUsable = () => true, isShown = () => true } = {}) {
    const button = keyButton(key, "", () => isUsable() && run(), className);
    updates.push(() => {
      button.lastChild.textContent = typeof label === "function" ? label() : label;
      button.hidden = !isShown();
      setUsable(button, isUsable());
    });
    return button;
  }

  const step = (key, label, run, isUsable) => action(key, label, run, { className: "step", isUsable });

  /** After one of a pair was taken out, this must not join the two again, as it does for a group rejected earlier. */
  const accept = () => review.decide(review.isEdited ? lists() : accepted(lists()), { goOn: true });

  /** Open the selected member beside the job's keeper, against which it was scored. */
  function compare() {
    const duplicate = review.group.members[Math.max(1, review.selected)];
    openComparison(collection, [{ id: review.group.ids[0] }, { id: duplicate.id }], duplicate);
  }

  const onGroup = h("div", { class: "actions", role: "group", "aria-label": "The group" },
    action("A", () => (review.isEdited ? "Done" : "Accept"), accept, { className: "primary" }),
    action("R", "Reject", () => review.decide(rejected(lists()), { goOn: true }), { className: "danger" }),
    h("small", {}, "Accept if they are duplicates, reject if they are distinct."),
    step("B", "Back", () => review.goTo(review.index - 1), () => review.index > 0),
    step("N", "Next", () => review.goTo(review.index + 1), () => review.index < review.groups.length - 1),
    action("U", "Undo", () => review.undo(), { isUsable: () => review.canUndo }));

  const onMember = h("div", { class: "actions minor", role: "group", "aria-label": "The selected member" },
    step("ArrowLeft", "Previous member", () => selectBy(-1), hasPreviousMember),
    step("ArrowRight", "Next member", () => selectBy(1), hasNextMember),
    action("K", "Make it the keeper", () => review.decide(withKeeper(lists(), review.member.id)), {
      isUsable: () => ownList().length === 1 || ownList()[0] !== review.member.id,
    }),
    action("X", () => (ownList().length > 1 ? "Take it out" : "Put it back"), () => {
      review.decide(withMemberToggled(lists(), review.member.id));
    }),
    action("G", () => (lists().length > 2 ? "Group those taken out" : "Part those taken out"), () => {
      review.decide(withOthersToggled(lists()));
    }, { isShown: () => lists()[0].length > 1 && takenOutCount() > 1 }),
    action("C", "Compare in full", compare, { isShown: () => !hasFields(collection) && !whyUnreadable(collection) }));

  const paging = h("div", { class: "actions minor" },
    step("Shift+ArrowLeft", "Previous page", () => selectBy(-pageSize()), hasPreviousMember),
    step("Shift+ArrowRight", "Next page", () => selectBy(pageSize()), hasNextMember));

  return { onGroup, onMember, paging, update: () => updates.forEach((update) => update()) };
}
