// Calls that must not compile. This file is never run.

import createClient from "openapi-fetch";
import type { components, paths } from "./neardup.js";

type Schemas = components["schemas"];

const client = createClient<paths>();
const C = "/v1/collections/{name}";
const params = { path: { name: "news" } };

// @ts-expect-error: a misspelt setting
client.PUT(C, { params, body: { treshold: 0.8 } satisfies Schemas["SettingsRequest"] });
// @ts-expect-error: no such preset
client.PUT(C, { params, body: { preset: "long" } });
// @ts-expect-error: `b` is required
client.POST("/v1/compare", { body: { a: "ferry" } });
// @ts-expect-error: metadata is an object
client.POST(`${C}/documents`, { params, body: { text: "ferry", metadata: "city" } });
// @ts-expect-error: no such operator
({ year: { $gte: 2020, $below: 2025 } }) satisfies Schemas["Where"];
// @ts-expect-error: `$in` takes an array
client.POST(`${C}/delete`, { params, body: { where: { $or: [{ year: { $in: 2020 } }] } } });
// @ts-expect-error: in a query string, `where` is JSON in a string
client.GET(`${C}/documents`, { params: { ...params, query: { where: { year: 2020 } } } });
// @ts-expect-error: a job needs its kind
client.POST(`${C}/jobs`, { params, body: { threshold: 0.8 } });
// @ts-expect-error: `keep` belongs to another kind
client.POST(`${C}/jobs`, { params, body: { kind: "pairs", keep: "first" } });
// @ts-expect-error: to keep the passage index, leave the field out
client.POST(`${C}/jobs`, { params, body: { kind: "rebuild", passages: null } });
// @ts-expect-error: a misspelt code
"colection_not_found" satisfies Schemas["ErrorCode"];

declare const job: Schemas["Job"];
// @ts-expect-error: only one kind has this
job.summary?.clusters;
// @ts-expect-error: there is no summary until the job has succeeded
job.kind === "clusters" && job.summary.clusters;

declare const line: Schemas["Imported"];
// @ts-expect-error: only a failure has a code
line.code;

// But a code of a later release is no mistake.
"not_known_yet" satisfies Schemas["Problem"]["code"];
"not_known_yet" satisfies Schemas["FileWarning"]["code"];
