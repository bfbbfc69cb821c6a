// JSON Schemas as tables of fields. Named schemas open in place, when asked for.

import { h } from "../lib/dom.js";

const LIMITS = { minimum: "≥", exclusiveMinimum: ">", maximum: "≤", exclusiveMaximum: "<" };

/** Descriptions put code between backticks. */
export const prose = (text = "") => text.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));

const choicesOf = (schema) => schema.anyOf ?? schema.oneOf;

function typeOf(schema) {
  if (schema.$ref) return schema.$ref.split("/").at(-1);
  if (choicesOf(schema)) return choicesOf(schema).map(typeOf).join(" | ");
  if ("const" in schema) return JSON.stringify(schema.const);
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (schema.type === "array") return `[${typeOf(schema.items ?? {})}]`;
  if (schema.format === "binary") return "file";
  const limits = Object.entries(LIMITS).flatMap(([name, sign]) => (name in schema ? `${sign} ${schema[name]}` : []));
  return `${schema.format ?? schema.type ?? "any"} ${limits.join(", ")}`.trim();
}

function namesIn(schema) {
  if (schema.$ref) return [typeOf(schema)];
  return (choicesOf(schema) ?? (schema.items ? [schema.items] : [])).flatMap(namesIn);
}

/** A field is `{name, schema, required, description}`. */
export const fieldTable = (spec, fields) =>
  h("dl", { class: "fields" }, fields.map(({ name, schema, required, description }) => {
    const hasDefault = (schema.default ?? null) !== null;
    const remarks = [required && "required", hasDefault && `default ${JSON.stringify(schema.default)}`];
    return h("div", {},
      h("dt", {}, h("code", {}, name)),
      h("dd", {},
        h("small", {}, [typeOf(schema), ...remarks].filter(Boolean).join(" · ")),
        description && h("p", {}, prose(description)),
        namesIn(schema).map((inner) => folded(spec, inner))));
  }));

export function schemaView(spec, schema) {
  if (schema.$ref) return schemaView(spec, spec.components.schemas[typeOf(schema)]);
  if (!schema.properties) return [h("small", {}, typeOf(schema)), namesIn(schema).map((name) => folded(spec, name))];
  const fields = Object.entries(schema.properties).map(([name, inner]) =>
    ({ name, schema: inner, description: inner.description, required: schema.required?.includes(name) }));
  return [schema.description && h("p", {}, prose(schema.description)), fieldTable(spec, fields)];
}

function folded(spec, name) {
  const details = h("details", {}, h("summary", {}, name));
  const unfold = () => details.append(h("div", {}, schemaView(spec, spec.components.schemas[name])));
  details.addEventListener("toggle", unfold, { once: true });
  return details;
}
