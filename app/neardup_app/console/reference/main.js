// Starts Swagger UI on the service's OpenAPI document.

import { call, OWN_PAGE_HEADERS, ROOT } from "../lib/api.js";
import { fill } from "../lib/dom.js";
import { asHeaderValue } from "../lib/key.js";
import { errorNotice } from "../lib/region.js";
import { adaptForSwaggerUi } from "./spec.js";

/** Let a request carry an API key that is not ASCII, which the browser would refuse or send in another encoding. */
function encodeApiKey(request) {
  const { Authorization } = request.headers;
  if (!Authorization) return request;
  return { ...request, headers: { ...request.headers, Authorization: asHeaderValue(Authorization) } };
}

function prepareRequest(request) {
  return encodeApiKey({ ...request, headers: { ...request.headers, ...OWN_PAGE_HEADERS } });
}

/** A plugin that leaves NDJSON examples as they are. Swagger UI takes them for JSON, and would put them in quotes. */
const verbatimNdjson = {
  afterLoad({ fn }) {
    const sampleOf = fn.getSampleSchema;
    this.fn.getSampleSchema = (schema, mediaType, config, example) => {
      if (mediaType === "application/x-ndjson" && example) return example;
      return sampleOf(schema, mediaType, config, example);
    };
  },
};

async function showReference(container) {
  const spec = await call("GET", "openapi.json");
  adaptForSwaggerUi(spec, ROOT);
  SwaggerUIBundle({
    domNode: container,
    spec,
    plugins: [verbatimNdjson],
    deepLinking: true,
    tryItOutEnabled: true,
    validatorUrl: null, // the default is a badge from another host
    requestInterceptor: prepareRequest,
    showMutatedRequest: false, // the curl command shows the API key as it was typed
  });
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)").matches;
document.documentElement.classList.toggle("dark-mode", prefersDark);

const main = document.querySelector("main");
showReference(main).catch((error) => fill(main, errorNotice(error)));
