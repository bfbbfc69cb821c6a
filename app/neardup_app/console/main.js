// Draws the view that the address names.

import { call, collectionPath } from "./lib/api.js";
import { describeCollection } from "./lib/collection.js";
import { fill, h } from "./lib/dom.js";
import { askForKey, storedKey } from "./lib/key.js";
import { errorNotice, Region } from "./lib/region.js";
import { currentRoute, linkTo, navigate } from "./lib/routes.js";
import { samenessSentences } from "./lib/sameness.js";
import { button } from "./parts/controls.js";
import { note } from "./parts/rows.js";
import { cleanView } from "./views/clean.js";
import { clustersView } from "./views/clusters.js";
import { createView } from "./views/create.js";
import { documentsView } from "./views/documents.js";
import { findView } from "./views/find.js";
import { insightsView } from "./views/insights.js";
import { jobsView } from "./views/jobs.js";
import { essaysView } from "./views/passages-start.js";
import { passagesView } from "./views/passages.js";
import { settingsView } from "./views/settings.js";
import { welcomeView } from "./views/welcome.js";

// The views of a collection. `render(collection, lifetime, onchange)` returns a view's content. `lifetime` is an
// AbortSignal that aborts when the user leaves the view, and the view calls `onchange` after changing the collection.
const VIEWS = new Map([
  ["find", { label: "Find", render: findView }],
  ["documents", { label: "Documents", render: documentsView }],
  ["clusters", { label: "Clusters", render: clustersView }],
  ["passages", { label: "Passages", render: passagesView }],
  ["insights", { label: "Insights", render: insightsView }],
  ["jobs", { label: "Jobs", render: jobsView }],
  ["settings", { label: "Settings", render: settingsView }],
]);

// The pages that need no collection. `render(collections, name, lifetime)` gets the name in the address, if any.
const PAGES = new Map([
  ["new", { title: "New collection", render: (_collections, _name, lifetime) => createView(lifetime) }],
  ["clean", { title: "Clean a table", render: cleanView }],
  ["essays", { title: "Compare essays", render: (collections, _name, lifetime) => essaysView(collections, lifetime) }],
]);

const main = document.querySelector("main");
const collectionPicker = document.getElementById("collections");
const tabs = document.getElementById("tabs");
const keyButton = document.getElementById("key");
const page = new Region();

function currentView() {
  const { view } = currentRoute();
  return VIEWS.has(view) ? view : "find";
}

/** Return the collection that the address names. If it names none, the one last shown, or else the first. */
function chooseCollection(collections, requestedName) {
  const named = (name) => collections.find((collection) => collection.name === name);
  if (requestedName) return named(requestedName);
  return named(collectionPicker.value) ?? collections[0];
}

async function renderRoute(lifetime) {
  const { collections, unreadable } = await call("GET", "v1/collections", { signal: lifetime });
  const route = currentRoute();
  const collection = chooseCollection(collections, route.name);

  if (PAGES.has(route.view)) {
    const { title, render } = PAGES.get(route.view);
    drawMasthead(collections, collection, null);
    document.title = `${title} · neardup`;
    return render(collections, route.name, lifetime);
  }

  drawMasthead(collections, collection, currentView());
  document.title = collection ? `${collection.name} · neardup` : "neardup";
  const warnings = unreadable.map(({ name, detail }) => note(`“${name}” cannot be read. ${detail}`));
  if (collection) return [warnings, collectionPage(collection, lifetime)];
  if (collections.length) return [warnings, missingCollectionNote(route.name)];
  return [warnings, welcomeView(lifetime)];
}

/** The service lists only the collections that the API key may use. */
function missingCollectionNote(name) {
  const limit = storedKey() ? " that this API key may use" : "";
  return note("There is no collection “", h("bdi", {}, name), `”${limit}. Choose another.`);
}

function collectionPage(collection, lifetime) {
  const description = new Region(lifetime);
  const sameness = h("p", { class: "sameness" });

  function describe(latest) {
    fill(sameness, samenessSentences(latest).map((sentence) => [sentence, " "]));
    return describeCollection(latest);
  }

  description.load(() => describe(collection));
  const refreshDescription = () => description.load(async (signal) => {
    return describe(await call("GET", collectionPath(collection), { signal }));
  });
  return [
    h("header", { class: "title" }, h("h1", {}, h("bdi", {}, collection.name)), description.element, sameness),
    VIEWS.get(currentView()).render(collection, lifetime, refreshDescription),
  ];
}

function drawMasthead(collections, collection, activeView) {
  fill(collectionPicker, collections.map(({ name }) => h("option", { value: name }, name)));
  collectionPicker.value = collection?.name ?? "";
  collectionPicker.hidden = !collections.length;
  keyButton.hidden = !storedKey();
  tabs.hidden = !collection;
  if (!collection) return;
  for (const tab of tabs.children) {
    tab.href = linkTo(tab.dataset.view, collection.name);
    tab.ariaCurrent = tab.dataset.view === activeView ? "page" : null;
  }
}

async function draw() {
  const hadFocus = main.contains(document.activeElement);
  await page.load(async (lifetime) => {
    try {
      return await renderRoute(lifetime);
    } catch (error) {
      if (lifetime.aborted) return null;
      return [errorNotice(error), button("Try again", draw)];
    }
  });
  if (hadFocus) main.focus({ preventScroll: true });
}

tabs.hidden = true;
fill(tabs, Array.from(VIEWS, ([view, { label }]) => h("a", { "data-view": view }, label)));
fill(main, page.element);
collectionPicker.addEventListener("change", () => navigate(linkTo(currentView(), collectionPicker.value)));
keyButton.addEventListener("click", async () => {
  const changed = await askForKey("A key is in use, and is kept until this tab closes. Enter another to replace it.");
  if (changed) draw();
});
document.getElementById("skip").addEventListener("click", () => main.focus());
addEventListener("hashchange", () => {
  scrollTo(0, 0);
  draw();
});
draw();
