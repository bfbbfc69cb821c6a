// Draws the view that the address names.

import { call, pathOf } from "./lib/api.js";
import { summary } from "./lib/collection.js";
import { fill, h } from "./lib/dom.js";
import { askForKey, storedKey } from "./lib/key.js";
import { failure, Region } from "./lib/region.js";
import { currentRoute, go, linkTo } from "./lib/routes.js";
import { button } from "./parts/controls.js";
import { note } from "./parts/rows.js";
import { clustersView } from "./views/clusters.js";
import { createView } from "./views/create.js";
import { findView } from "./views/find.js";
import { insightsView } from "./views/insights.js";
import { welcomeView } from "./views/welcome.js";

const VIEWS = new Map([["find", findView], ["clusters", clustersView], ["insights", insightsView]]);

const main = document.querySelector("main");
const [picker, tabs, keyButton] = ["collections", "tabs", "key"].map((id) => document.getElementById(id));
const page = new Region();

const currentView = () => (VIEWS.has(currentRoute().view) ? currentRoute().view : "find");

async function route(lifetime) {
  const { collections, unreadable } = await call("GET", "v1/collections", { signal: lifetime });
  const { view, name: asked } = currentRoute();
  const isCreating = view === "new";
  const name = asked || picker.value;
  const collection = collections.find((each) => each.name === name) ?? (asked ? null : collections[0]);
  drawMasthead(collections, collection, isCreating ? null : currentView());
  document.title = `${isCreating ? "New collection · " : collection ? `${collection.name} · ` : ""}neardup`;
  if (isCreating) return createView(lifetime);
  const faults = unreadable.map((each) => note(`“${each.name}” cannot be read. ${each.detail}`));
  if (collection) return [faults, collectionPage(collection, lifetime)];
  if (collections.length) return [faults, note(`There is no collection “${name}”. Choose another.`)];
  return [faults, welcomeView(lifetime)];
}

function collectionPage(collection, lifetime) {
  const facts = new Region(lifetime);
  const recount = () => facts.load(async (signal) => summary(await call("GET", pathOf(collection), { signal })));
  facts.load(() => summary(collection));
  return [
    h("header", { class: "title" }, h("h1", {}, h("bdi", {}, collection.name)), facts.element),
    VIEWS.get(currentView())(collection, lifetime, recount),
  ];
}

function drawMasthead(collections, collection, view) {
  fill(picker, collections.map(({ name }) => h("option", { value: name }, name)));
  picker.value = collection?.name ?? "";
  picker.hidden = !collections.length;
  keyButton.hidden = !storedKey();
  tabs.hidden = !collection;
  if (!collection) return;
  for (const tab of tabs.children) {
    tab.href = linkTo(tab.dataset.view, collection.name);
    tab.ariaCurrent = tab.dataset.view === view ? "page" : null;
  }
}

async function draw() {
  const hadFocus = main.contains(document.activeElement);
  await page.load((lifetime) => route(lifetime).catch((error) => {
    if (lifetime.aborted) return null;
    return [failure(error), button("Try again", draw)];
  }));
  if (hadFocus) main.focus({ preventScroll: true });
}

tabs.hidden = true;
fill(tabs, Array.from(VIEWS.keys(), (view) => h("a", { "data-view": view }, view[0].toUpperCase() + view.slice(1))));
fill(main, page.element);
picker.addEventListener("change", () => go(linkTo(currentView(), picker.value)));
keyButton.addEventListener("click", async () => {
  if (await askForKey("A key is in use, and is kept until this tab closes. Enter another to replace it.")) draw();
});
addEventListener("hashchange", draw);
draw();
