import { ROOT } from "../lib/api.js";

const quoted = (text) => `'${text.replaceAll("'", String.raw`'\''`)}'`;

/** A command that calls the operation with its examples. */
export function curlFor({ method, path, parameters = [], requestBody }) {
  const example = (_, name) => parameters.find((each) => each.name === name).schema.examples[0];
  const url = new URL(path.slice(1).replace(/\{(\w+)\}/g, example), ROOT);
  const command = `curl ${method === "GET" ? "" : `-X ${method} `}${quoted(url.href)}`;
  return [command, ...(requestBody ? bodyFlags(requestBody.content) : [])].join(" \\\n  ");
}

function bodyFlags(content) {
  const [type, { schema, example }] = Object.entries(content)[0];
  if (type === "multipart/form-data") return schema.required.map((name) => `-F ${name}=@report.pdf`);
  const body = typeof example === "string" ? example.trim() : JSON.stringify(example);
  return [`-H ${quoted(`Content-Type: ${type}`)}`, `--data-binary ${quoted(body)}`];
}
