// The form for a new collection.

import { call, collectionPath } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { errorNotice, Region } from "../lib/region.js";
import { linkTo, linkToRebuild, navigate } from "../lib/routes.js";
import { field, form, oneAtATime } from "../parts/controls.js";
import { settingsEditor } from "../parts/settings.js";

export function createView(lifetime) {
  const name = h("input", { required: true, autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  const editor = settingsEditor(null, lifetime);
  const outcome = new Region(lifetime);

  const create = oneAtATime(() => outcome.load(async (signal) => {
    const collection = { name: name.value.trim() };
    try {
      const created = await call("PUT", collectionPath(collection), { json: editor.request() });
      if (!signal.aborted) navigate(linkTo("find", created.name));
      return null;
    } catch (error) {
      if (error.code !== "settings_conflict") throw error;
      return [errorNotice(error), h("a", { href: linkToRebuild(collection) }, "Open its settings")];
    }
  }));

  return [
    h("header", { class: "title" }, h("h1", {}, "New collection")),
    h("div", { class: "columns" },
      form({ class: "stack" }, create,
        field("Name", name),
        editor.inputs,
        h("button", { class: "primary" }, "Create collection"),
        outcome.element),
      h("section", { class: "stack preview" }, editor.preview)),
  ];
}
