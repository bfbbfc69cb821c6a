// Which file a collection was made from, for cleaning.
//
// A source is `{fingerprint, fileName?, reading?, faults?}`. `reading` holds the options of the import. The fingerprint
// is also in the name that the console gives the collection, so another browser can check the file too.

import { recall, remember } from "./memory.js";
import { fingerprintOf, keepOnly } from "./shelf.js";

const MAX_STEM_LENGTH = 40;
const NAME_ENDING = /-([0-9a-f]{12})[0-9a-f]{4}$/;

const remembered = () => recall("sources") ?? [];
const isOf = (collection, source) => source.name === collection.name && source.createdAt === collection.created_at;

/** Return a collection's source, or null if it has none. */
export function sourceOf(collection) {
  const fingerprint = NAME_ENDING.exec(collection.name)?.[1];
  return remembered().find((source) => isOf(collection, source)) ?? (fingerprint ? { fingerprint } : null);
}

export function rememberSource(collection, source) {
  const others = remembered().filter(({ name }) => name !== collection.name);
  remember("sources", [...others, { ...source, name: collection.name, createdAt: collection.created_at }]);
}

// A record's id is its place: refs.csv:7, refs.json:1#2 for the second on a line, or refs.zip/2024.ris:7.

/** Return the name under which a record's file was imported. A file that was renamed since must be sent under it. */
export const fileNameIn = (id) => (id.includes("/") ? id.split("/")[0] : id.replace(/:\d+(#\d+)?$/, ""));

/** Return a record's place within its file, in words. */
export function placeIn(id) {
  const place = id.slice(fileNameIn(id).length + 1);
  return id.includes("/") ? place : `Line ${place}`;
}

/** The draft is the file that is chosen and not yet imported: `{fingerprint, fileName, format?, choices?}`, or null. */
export const recallDraft = () => recall("draft");
export const rememberDraft = (draft) => remember("draft", draft);

/** Drop this browser's copies of files that neither the draft nor one of the collections needs. */
export function dropUnusedFiles(collections) {
  keepOnly([recallDraft(), ...collections.map(sourceOf)].filter(Boolean).map(({ fingerprint }) => fingerprint));
}

export function forgetSource(collection) {
  remember("sources", remembered().filter(({ name }) => name !== collection.name));
  remember(`review.${collection.name}`, null);
}

/**
 * Return the name of the collection for a file that is read and compared as `plan` says. The same file and plan lead to
 * the same collection, with its decisions, even if the file was renamed.
 */
export async function collectionNameFor({ fingerprint, fileName }, plan, collections) {
  const planDigits = (await fingerprintOf(new Blob([JSON.stringify(plan)]))).slice(0, 4);
  const ending = `-${fingerprint}${planDigits}`;
  const words = fileName.split(".")[0].match(/[\p{L}\p{Nd}]+/gu) ?? ["table"];
  const stem = [...words.join("-")].slice(0, MAX_STEM_LENGTH).join("");
  return collections.find(({ name }) => name.endsWith(ending))?.name ?? stem + ending;
}
