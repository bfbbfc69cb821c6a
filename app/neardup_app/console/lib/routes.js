// The address holds the view, the collection and the view's options: #new, #find/news, #documents/news?id=ferry.

/** Return the link to a view of a collection. Options that are empty are left out. */
export function linkTo(view, name, options = {}) {
  const query = String(new URLSearchParams(Object.entries(options).filter(([, value]) => value)));
  return `#${view}/${encodeURIComponent(name)}${query && "?"}${query}`;
}

export const linkToDocument = (collection, id) => linkTo("documents", collection.name, { id });

/** Return the link to the form for a rebuild, with these settings filled in. Lists are added to the present ones. */
export function linkToRebuild(collection, settings) {
  return linkTo("settings", collection.name, { propose: settings && JSON.stringify(settings) });
}

export function currentRoute() {
  const [path, ...query] = location.hash.slice(1).split("?");
  const [view, encodedName = ""] = path.split("/");
  // Unlike decodeURIComponent, this does not throw on a stray "%".
  const name = new URLSearchParams(`name=${encodedName}`).get("name");
  return { view, name, options: new URLSearchParams(query.join("?")) };
}

/** Put a link into the address and the history, for a view that has drawn that state by itself. */
export function remember(link) {
  if (link !== location.hash) history.pushState(null, "", link);
}

/** Go to a link. The view is drawn again even if it is the current one. */
export function navigate(link) {
  remember(link);
  dispatchEvent(new HashChangeEvent("hashchange"));
}
