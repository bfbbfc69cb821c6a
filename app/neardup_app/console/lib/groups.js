// The groups that a clusters job found, in the order in which they are reviewed.

import { streamLines } from "./api.js";
import { fieldText } from "./citations.js";
import { comparedFields } from "./sameness.js";
import { verdictOn } from "./verdicts.js";

// Beyond this, only ids and scores are held, and a member's metadata is fetched when it is shown.
const MAX_MEMBERS_WITH_DETAILS = 50_000;

// A group's confidence is its lowest similarity, less these. Equal records are not always duplicates: "Editor's Notes"
// scores 1 with every other issue's, and has a short title, few fields and many members.
const DOUBT_OF_MISSING_FIELDS = 0.25; // if none of the weight of `fields` was compared
const DOUBT_OF_SHORT_TITLE = 0.5; // for the shortest value of the heaviest field, falling to 0 at `TELLING_LENGTH`
const TELLING_LENGTH = 40;
const DOUBT_PER_DOUBLING = 0.1; // of the number of duplicates

/**
 * Return a job's groups, the most doubtful first. Each is `{members, ids, lowest, confidence, verdict}`.
 * `members` starts with the job's keeper, and goes on with its duplicates, the most doubtful first.
 */
export async function readGroups(collection, jobId, decisions, signal) {
  const groups = [];
  let membersRead = 0;
  for await (const { keep, duplicates, metadata } of streamLines("GET", `v1/jobs/${jobId}/result`, { signal })) {
    for (const duplicate of duplicates) duplicate.confidence = confidenceIn(collection, duplicate);
    duplicates.sort((left, right) => left.confidence - right.confidence);
    let members = [{ id: keep, metadata }, ...duplicates];
    membersRead += members.length;
    if (membersRead > MAX_MEMBERS_WITH_DETAILS) members = members.map(withoutDetails);
    const ids = members.map(({ id }) => id);
    const lowest = duplicates.reduce((least, { similarity }) => Math.min(least, similarity), 1);
    const doubt = DOUBT_PER_DOUBLING * Math.log2(duplicates.length) + doubtOfTitle(collection, metadata);
    const confidence = duplicates[0].confidence - doubt;
    groups.push({ members, ids, lowest, confidence, verdict: verdictOn(ids, decisions) });
  }
  return groups.sort((left, right) => left.confidence - right.confidence);
}

const withoutDetails = ({ id, similarity, link, fields }) => ({ id, similarity, link, fields });

function confidenceIn(collection, { similarity, fields: scores }) {
  if (!scores) return similarity;
  const weightOf = (names) => names.reduce((sum, name) => sum + (collection.fields[name]?.weight ?? 0), 0);
  const total = weightOf(Object.keys(collection.fields));
  return total ? similarity - DOUBT_OF_MISSING_FIELDS * (1 - weightOf(Object.keys(scores)) / total) : similarity;
}

function doubtOfTitle(collection, metadata) {
  const [heaviest] = comparedFields(collection);
  const title = heaviest && metadata && fieldText(metadata, heaviest);
  return title ? DOUBT_OF_SHORT_TITLE * Math.max(0, 1 - title.length / TELLING_LENGTH) : 0;
}

/** Return the documents to remove, as /v1/records/remove takes them. `withUnconfirmed` adds those nobody reviewed. */
export function removals(groups, withUnconfirmed) {
  const removed = [];
  for (const { members, ids, verdict } of groups) {
    const similarityOf = new Map(members.map(({ id, similarity }) => [id, similarity]));
    // The job scored each member against its own keeper only.
    const between = (left, right) => (left === ids[0] ? similarityOf.get(right) : undefined);
    for (const [keeper, ...duplicates] of verdict.lists) {
      for (const id of duplicates) {
        if (verdict.unconfirmed.has(id) && !withUnconfirmed) continue;
        removed.push({ id, duplicate_of: keeper, similarity: between(keeper, id) ?? between(id, keeper) });
      }
    }
  }
  return removed;
}
