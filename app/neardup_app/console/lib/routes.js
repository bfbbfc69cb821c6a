// The address holds the view and the collection: #find/news, #clusters/news, #insights/news, #new.

export const linkTo = (view, name) => `#${view}/${encodeURIComponent(name)}`;

export function currentRoute() {
  const [view, name = ""] = location.hash.slice(1).split("/");
  return { view, name: new URLSearchParams(`name=${name}`).get("name") };
}

/** Draws the view again even if it is the present one. */
export function go(link) {
  if (link !== location.hash) history.pushState(null, "", link);
  dispatchEvent(new HashChangeEvent("hashchange"));
}
