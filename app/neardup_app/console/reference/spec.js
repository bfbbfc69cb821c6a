// Adjusts the OpenAPI document where Swagger UI would send the wrong request or leave something out.

/** Change `spec` in place. `root` is the URL of the service. */
export function adaptForSwaggerUi(spec, root) {
  // Without a server, Swagger UI sends requests to the root of the host, and so misses a proxy's path prefix.
  spec.servers = [{ url: root.href.replace(/\/$/, "") }];
  for (const operations of Object.values(spec.paths)) {
    for (const operation of Object.values(operations)) {
      operation.parameters?.forEach(moveDefaultToDescription);
      const bodies = [operation.requestBody, ...Object.values(operation.responses)];
      bodies.forEach(showLineSchema);
    }
  }
}

/** Swagger UI would send every default, and so fill each request with parameters that change nothing. */
function moveDefaultToDescription(parameter) {
  if (parameter.schema.default === undefined) return;
  parameter.description = `${parameter.description ?? ""} Default: \`${parameter.schema.default}\`.`.trim();
  delete parameter.schema.default;
}

/** The schema of an NDJSON line is in an extension field, which Swagger UI does not show. */
function showLineSchema(body) {
  for (const media of Object.values(body?.content ?? {})) {
    if (media["x-line-schema"]) media.schema.contentSchema = media["x-line-schema"];
  }
}
