// What the decisions say of one group, and how a reviewer's actions change that. For `lists`, see decisions.js.
// The first list is the group proper. The others hold the members that were taken out.

/**
 * Return `{lists, isReviewed, unconfirmed}` for the members `ids`, whose first is the job's keeper.
 * The decisions may have been made on other groups, as after a change of the threshold. A group is reviewed if they
 * settle every member. `unconfirmed` holds the duplicates that only the job has named.
 */
export function verdictOn(ids, decisions) {
  const covering = decisions.naming(ids[0]).find(({ listOf }) => ids.every((id) => listOf.has(id)));
  const members = new Set(ids);
  const proposed = covering ? covering.lists.map((list) => list.filter((id) => members.has(id))) : [ids];

  const lists = [];
  const takenOut = [];
  const unconfirmed = new Set();
  for (const [keeper, ...duplicates] of withoutEmpty(proposed)) {
    const onKeeper = decisions.naming(keeper);
    const list = [keeper];
    for (const id of duplicates) {
      const latest = onKeeper.find(({ listOf }) => listOf.has(id));
      if (!latest) unconfirmed.add(id);
      if (latest && latest.listOf.get(id) !== latest.listOf.get(keeper)) takenOut.push([id]);
      else list.push(id);
    }
    lists.push(list);
  }
  return { lists: [...lists, ...takenOut], isReviewed: unconfirmed.size === 0, unconfirmed };
}

/** Return "open", "accepted", "rejected" or "split". */
export function statusOf({ lists, isReviewed }) {
  if (!isReviewed) return "open";
  if (lists.length === 1) return "accepted";
  return isRejection(lists) ? "rejected" : "split";
}

const isRejection = (lists) => lists.every((list) => list.length === 1);
const withoutEmpty = (lists) => lists.filter((list) => list.length > 0);
const without = (lists, id) => withoutEmpty(lists.map((list) => list.filter((other) => other !== id)));

export const listWith = (lists, id) => lists.find((list) => list.includes(id));

/** Accept a group as it stands. One that was rejected becomes whole again. */
export const accepted = (lists) => (isRejection(lists) ? [lists.flat()] : lists);

export const rejected = (lists) => lists.flat().map((id) => [id]);

/** Take a member out, or put it back if it is out. */
export function withMemberToggled(lists, id) {
  const [first, ...others] = without(lists, id);
  return listWith(lists, id).length > 1 ? [first, ...others, [id]] : [[...first, id], ...others];
}

/** Make a member the keeper of its list. One that was taken out comes back for that. */
export function withKeeper(lists, id) {
  const joined = listWith(lists, id).length > 1 ? lists : withMemberToggled(lists, id);
  return joined.map((list) => (list.includes(id) ? [id, ...list.filter((other) => other !== id)] : list));
}

/** Make a second group of the members that were taken out, or part them again if they are one. */
export function withOthersToggled([first, ...others]) {
  return others.length > 1 ? [first, others.flat()] : [first, ...rejected(others)];
}
