// The Documents view: page through what is stored, narrow it by `where`, export it, or open one document.

import { call, collectionPath } from "../lib/api.js";
import { hasFields } from "../lib/collection.js";
import { announce, h } from "../lib/dom.js";
import { count, duration } from "../lib/format.js";
import { errorNotice, Region } from "../lib/region.js";
import { currentRoute, linkTo, linkToDocument, navigate, remember } from "../lib/routes.js";
import { button, disclosure, field, form } from "../parts/controls.js";
import { downloader } from "../parts/downloading.js";
import { idLabel, metadataSummary, note, opening } from "../parts/rows.js";
import { documentView, secondsLeft, takeDeletedId } from "./document.js";

const PAGE_SIZE = 20;
const WHERE_EXAMPLES = [
  ['{"source": "wire"}', "has this value, or a list that holds it"],
  ['{"year": {"$gte": 2020, "$lt": 2025}}', "is in a range; also $gt and $lte"],
  ['{"author.name": {"$in": ["Ito", "Roy"]}}', "is one of these; also $nin and $ne"],
  ['{"doi": {"$exists": false}}', "is missing"],
  ['{"$or": [{"year": 2024}, {"draft": true}]}', "meets either condition; also $and"],
];

/** Cursors lead forward only, so this maps the link of each page that was offered to the page before it. */
const previousPages = new Map();
/** The link to the page of each collection that was shown last, to which a document leads back. */
const latestPages = new Map();

export function documentsView(collection, lifetime) {
  const { options } = currentRoute();
  if (options.get("id")) {
    const backLink = latestPages.get(collection.name) ?? linkTo("documents", collection.name);
    return documentView(collection, options.get("id"), backLink, lifetime);
  }
  const page = { where: options.get("where"), id_prefix: options.get("id_prefix"), cursor: options.get("cursor") };
  return listView(collection, page, lifetime);
}

/** A page is named by `{where, id_prefix, cursor}`, which are options of both the address and the API. */
function listView(collection, firstPage, lifetime) {
  const exact = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const idInput = h("input", { ...exact, dir: "auto", required: true, value: firstPage.id_prefix });
  const whereInput = h("input", { ...exact, class: "json", placeholder: `such as ${WHERE_EXAMPLES[0][0]}` });
  const list = new Region(lifetime);
  const linkToPage = ({ where, id_prefix, cursor }) => {
    return linkTo("documents", collection.name, { where, id_prefix, cursor });
  };

  function goToPage(page) {
    remember(linkToPage(page));
    return showPage(page);
  }

  const pageButton = (label, page, className) => button(label, async () => {
    await goToPage(page);
    list.element.focus();
  }, className);

  const showPage = (page) => list.load(async (signal) => {
    const firstPageButton = page.cursor && pageButton("First page", { ...page, cursor: null }, "link");
    latestPages.set(collection.name, linkToPage(page));
    whereInput.value = page.where ?? "";
    whereInput.ariaInvalid = null;
    let found;
    try {
      found = await readPage(collection, page, signal);
    } catch (error) {
      if (signal.aborted) return null;
      if (error.code === "invalid_where") whereInput.ariaInvalid = "true";
      return [errorNotice(error), firstPageButton];
    }
    const { documents, nextCursor } = found;
    const nextPage = nextCursor && { ...page, cursor: nextCursor };
    if (nextPage) previousPages.set(linkToPage(nextPage), page);
    const previousPage = previousPages.get(linkToPage(page));
    const headline = headlineFor(collection, page, found);
    const exporter = downloader(page.where ? "Export those that match" : "Export all",
      collectionPath(collection, "/export"), `${collection.name}.ndjson`, { where: page.where });
    announce(headline);
    return [
      h("header", { class: "heading" },
        h("div", {},
          h("h2", {}, headline),
          page.id_prefix && h("p", { class: "quiet" }, "Ids that start with “", idLabel(page.id_prefix), "”")),
        h("div", { class: "actions" },
          isNarrowed(page) && pageButton("Show all", {}, "link"),
          documents.length > 0 && !page.id_prefix && exporter.button)),
      exporter.status,
      !documents.length && emptyNote(collection, page),
      h("ul", { class: "rows documents" }, documents.map((stored) => documentRow(collection, stored))),
      h("div", { class: "actions" },
        previousPage && pageButton("Previous page", previousPage),
        nextPage && pageButton("Next page", nextPage),
        firstPageButton),
    ];
  });

  const deletedId = takeDeletedId();
  const examples = WHERE_EXAMPLES.map(([json, meaning]) => [h("dt", {}, h("code", {}, json)), h("dd", {}, meaning)]);
  list.element.tabIndex = -1;
  showPage(firstPage);
  return [
    deletedId && h("p", { class: "notice", role: "status" }, "Deleted ", idLabel(deletedId), "."),
    h("div", { class: "lookups" },
      form({ class: "lookup" }, () => navigate(linkToDocument(collection, idInput.value)),
        field("Document id", idInput), h("button", {}, "Open")),
      h("div", {},
        form({ class: "lookup" }, () => goToPage({ where: whereInput.value.trim() }),
          field("Where the metadata matches", whereInput), h("button", {}, "Narrow")),
        disclosure("Examples", h("dl", { class: "examples" }, examples)))),
    list.element,
  ];
}

const isNarrowed = (page) => Boolean(page.where || page.id_prefix);

/** Read a full page. The service may return fewer documents than were asked for, even none, before it is at the end. */
async function readPage(collection, page, signal) {
  const documents = [];
  let nextCursor = page.cursor;
  do {
    const query = { ...page, cursor: nextCursor, limit: PAGE_SIZE - documents.length };
    const reply = await call("GET", collectionPath(collection, "/documents"), { query, signal });
    documents.push(...reply.documents);
    nextCursor = reply.next_cursor;
  } while (nextCursor && documents.length < PAGE_SIZE);
  return { documents, nextCursor };
}

function headlineFor(collection, page, { documents, nextCursor }) {
  if (!documents.length && page.cursor) return "No more documents";
  if (!documents.length) return isNarrowed(page) ? "No document matches" : "Nothing is stored yet";
  const found = count(documents.length, isNarrowed(page) ? "matching document" : "document");
  if (!page.cursor && !nextCursor) return found;
  if (isNarrowed(page)) return `${found} on this page`;
  return `${documents.length} of ${count(Math.max(documents.length, collection.documents), "document")}`;
}

function emptyNote(collection, { where, id_prefix: prefix, cursor }) {
  if (cursor || prefix) return null;
  if (where) return note('The number 2020 and the text "2020" are different values, and a CSV file holds only text.');
  return note(h("a", { href: linkTo("find", collection.name) }, "Add or import documents"), " in the Find view.");
}

function documentRow(collection, stored) {
  const seconds = secondsLeft(stored);
  return h("li", {}, h("a", { class: "row", href: linkToDocument(collection, stored.id) },
    h("span", { class: "about" },
      h("span", { class: "opening" },
        idLabel(stored.id),
        !hasFields(collection) && h("small", {}, metadataSummary(stored.metadata))),
      opening(collection, stored)),
    seconds && h("small", { class: "expiry" }, `${duration(seconds)} left`)));
}
