// The warning that a cap on candidates may have hidden a match.

import { hasFields, takesText } from "../lib/collection.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { linkToRebuild } from "../lib/routes.js";
import { warningNotice } from "./files.js";

const setting = (name) => h("code", {}, name);

/** Warn that `subject` had too many candidates, with the `consequence` and what would help. */
export function crowdingNotice(collection, subject, consequence) {
  return warningNotice(subject, ` had too many candidates to check them all, so ${consequence}. `, remedy(collection));
}

/** Return the warning for the summary of a pairs or clusters job, if it needs one. */
export function crowdedJobNotice(collection, { crowded_documents: crowded }) {
  const consequence = "some near duplicates may be missing, which lowers the expected recall";
  return crowded > 0 && crowdingNotice(collection, count(crowded, "document"), consequence);
}

function remedy(collection) {
  const link = (label, settings) => h("a", { href: linkToRebuild(collection, settings) }, label);
  const advice = [];
  if (hasFields(collection)) {
    advice.push("If a compared field has few values, ", link("rebuild the collection"));
    advice.push(" with it as a field that must agree. ");
  } else if (takesText(collection)) {
    advice.push("If many documents share a footer or a template, ", collection.store_text
      ? [link("rebuild the collection", { boilerplate: true }), " to ignore it as ", setting("boilerplate"), ". "]
      : ["create a collection with ", setting("boilerplate_text"), ". "]);
  }
  if (!collection.scope) {
    advice.push("If documents need only match within a tenant or the like, ");
    advice.push(link(["give the collection a ", setting("scope")]), ".");
  }
  return advice.length ? advice : [link(["More ", setting("rows")]), " in a band make fewer documents share one."];
}
