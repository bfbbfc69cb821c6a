// The address holds the view and the collection: #find/news, #clusters/news, #insights/news, #new.

export const linkTo = (view, name) => `#${view}/${encodeURIComponent(name)}`;

export function currentRoute() {
  const [view, encodedName = ""] = location.hash.slice(1).split("/");
  // Unlike decodeURIComponent, this does not throw on a stray "%".
  const name = new URLSearchParams(`name=${encodedName}`).get("name");
  return { view, name };
}

/** Go to a link. The view is drawn again even if it is the current one. */
export function navigate(link) {
  if (link !== location.hash) history.pushState(null, "", link);
  dispatchEvent(new HashChangeEvent("hashchange"));
}
