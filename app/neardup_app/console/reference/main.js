// The API reference, drawn from the service's own OpenAPI document.

import { call } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { Region } from "../lib/region.js";
import { curlFor } from "./curl.js";
import { fieldTable, prose, schemaView } from "./schema.js";

const titleOf = ({ summary }) => summary[0] + summary.slice(1).toLowerCase();

function reference(spec) {
  const operations = Object.entries(spec.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })));
  const groups = [...new Set(operations.map(({ tags }) => tags[0]))]
    .map((tag) => [tag, operations.filter(({ tags }) => tags[0] === tag)]);
  const link = (id, label) => h("a", { href: `#${id}` }, label);
  return h("div", { class: "reference" },
    h("nav", { "aria-label": "Routes" },
      groups.map(([tag, members]) =>
        h("div", {}, h("strong", {}, tag), members.map((each) => link(each.operationId, titleOf(each))))),
      link("errors", "Errors")),
    h("div", { class: "stack" },
      h("header", { class: "title" }, h("h1", {}, "API reference"), h("div", {}, `Version ${spec.info.version}`)),
      h("p", {}, prose(`${spec.info.description} Where keys are set, send \`Authorization: Bearer KEY\`.`)),
      groups.map(([tag, members]) => [h("h2", {}, tag), members.map((each) => operationView(spec, each))]),
      h("h2", { id: "errors" }, "Errors"),
      h("p", {}, prose("Every reply with a status of 400 or above is an `application/problem+json` document.")),
      h("div", {}, schemaView(spec, spec.components.schemas.Problem))));
}

function operationView(spec, operation) {
  const { operationId, method, path, description, parameters = [], requestBody, responses } = operation;
  const statuses = Object.keys(responses).filter((status) => status.startsWith("2"));
  const reply = responses[statuses[0]].content ?? {};
  const example = Object.values(reply)[0]?.example;
  const sample = (title, text) => [h("h4", {}, title), h("pre", { tabindex: 0 }, text)];
  const parametersIn = (place, title) => {
    const found = parameters.filter((each) => each.in === place);
    return found.length > 0 && [h("h4", {}, title), fieldTable(spec, found)];
  };
  return h("article", { id: operationId, class: "operation" },
    h("header", {},
      h("h3", {}, titleOf(operation)),
      h("code", { class: "route" }, h("b", {}, method), " ", path),
      h("p", {}, prose(description))),
    h("div", {},
      parametersIn("path", "Path"),
      requestBody && [h("h4", {}, "Body"), contentView(spec, requestBody.content)],
      parametersIn("query", "Query string"),
      h("h4", {}, `Reply: ${statuses.join(" or ")}`),
      contentView(spec, reply)),
    h("div", {},
      sample("Example", curlFor(operation)),
      example && sample("Example reply", typeof example === "string" ? example : JSON.stringify(example, null, 2))));
}

const contentView = (spec, content) => Object.entries(content).map(([type, media], index) => {
  const line = media["x-line-schema"];
  return h("details", { open: index === 0 },
    h("summary", {}, h("code", {}, type), line && ", each line"),
    h("div", {}, schemaView(spec, line ?? media.schema)));
});

const page = new Region();
fill(document.querySelector("main"), page.element);
await page.load(async (signal) => reference(await call("GET", "openapi.json", { signal })));
document.getElementById(location.hash.slice(1))?.scrollIntoView();
