// Calls every route through the generated client. It prints each exchange, which the test holds against the document.

import createClient from "openapi-fetch";
import type { components, paths } from "./neardup.js";

type Schemas = components["schemas"];

const client = createClient<paths>({ baseUrl: "http://localhost:8000" });
client.use({
  async onResponse({ request, response, schemaPath }) {
    const mediaType = response.headers.get("Content-Type")?.split(";")[0];
    const body = await response.clone().text();
    console.log(JSON.stringify({ method: request.method, path: schemaPath, status: response.status, mediaType, body }));
  },
});

const C = "/v1/collections/{name}";
const path = { name: "typescript-tour" };
const params = { path };
const TEXT =
  "The harbour ferry will run every 20 minutes from Monday, the port authority said, and the last boat of the day " +
  "will leave the northern pier shortly after midnight, so that those who work late in the old town can still get home.";
const TABLE = "id,text\na,New ferry from Monday\nb,New ferry from Monday\n";

function expect<T>(actual: T, expected: T) {
  const [found, wanted] = [actual, expected].map((each) => JSON.stringify(each));
  if (found !== wanted) throw new Error(`expected ${wanted}, found ${found}`);
}

async function ok<T>(call: Promise<{ data?: T; error?: Schemas["Problem"] }>): Promise<T> {
  const { data, error } = await call;
  if (error) throw new Error(error.detail);
  return data as T;
}

function lines<T>(text: string): T[] {
  return text.split("\n").slice(0, -1).map((line) => JSON.parse(line));
}

function form(name: string, content: string, fields: Record<string, string> = {}) {
  const data = new FormData();
  data.set("file", new Blob([content]), name);
  for (const [field, value] of Object.entries(fields)) data.set(field, value);
  return { body: { file: name, removed: "" }, bodySerializer: () => data };
}

async function run(body: Schemas["Job"]["request"]) {
  let job = await ok(client.POST(`${C}/jobs`, { params, body }));
  while (!job.finished_at) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    job = await ok(client.GET("/v1/jobs/{id}", { params: { path: { id: job.id } } }));
  }
  return job;
}

async function resultOf<T extends Schemas["ResultLine"]>({ id }: Schemas["Job"]) {
  return lines<T>(await ok(client.GET("/v1/jobs/{id}/result", { params: { path: { id } }, parseAs: "text" })));
}

async function store() {
  await ok(client.PUT(C, { params, body: { passages: true, ttl_seconds: 3600 } }));
  await ok(client.POST(`${C}/documents`, { params, body: { id: "a/1", text: TEXT, metadata: { year: 2024 } } }));
  const skipping = { path, query: { on_duplicate: "skip" } } as const;
  const skipped = await ok(client.POST(`${C}/documents`, { params: skipping, body: { text: TEXT } }));
  expect(skipped.duplicate_of, "a/1");

  const imported = await ok(
    client.POST(`${C}/import`, {
      params: { path, query: { include: ["text", "differences"] } },
      body: [{ id: "b", text: TEXT.replace("20", "30"), metadata: { year: 2019, by: { name: "AP" } } }, { text: " " }],
      parseAs: "text",
    }),
  );
  const said = lines<Schemas["Imported"]>(imported).map((line) => (line.status === "error" ? line.code : line.id));
  expect(said, ["b", "no_text"]);
  const asArray = { Accept: "application/json" };
  await ok(client.POST(`${C}/import`, { params, headers: asArray, body: [{ id: "c", text: "No trams run today" }] }));

  const document = { path: { ...path, id: "a/1" } };
  await ok(client.PATCH(`${C}/documents/{id}`, { params: document, body: { metadata: { tags: ["sea"], x: null } } }));
  const stored = await ok(client.GET(`${C}/documents/{id}`, { params: document }));
  expect(stored.metadata, { year: 2024, tags: ["sea"] });
}

async function ask() {
  const where: Schemas["Where"] = { $or: [{ year: { $gte: 2020, $lt: 2030 } }, { draft: true }], tags: "sea" };
  const answer = await ok(client.POST(`${C}/query`, { params, body: { text: TEXT, where, include: ["text"] } }));
  expect(answer.matches.map((match) => [match.id, match.text]), [["a/1", TEXT]]);
  const warned = await ok(client.POST(`${C}/query`, { params, body: { text: TEXT, filter: { year: { $gte: 1 } } } }));
  expect(warned.warnings?.[0].code, "operator_in_filter" satisfies Schemas["WarningCode"]);
  await ok(client.POST(`${C}/query/batch`, { params, body: { queries: [{ id: "b" }, { text: TEXT, limit: 1 }] } }));
  const across = await ok(client.POST("/v1/query", { body: { collections: [path.name], text: TEXT } }));
  expect(across.matches[0].collection, path.name);
  const copied = await ok(client.POST(`${C}/passages`, { params, body: { text: TEXT, where: { "by.name": "AP" } } }));
  expect(copied.sources[0].id, "b");
  await ok(client.POST("/v1/compare", { body: { a: TEXT, b: "Ferry", same_numbers: true, include: ["differences"] } }));

  const chosen = { path, query: { where: JSON.stringify(where) } };
  const exported = await ok(client.GET(`${C}/export`, { params: chosen, parseAs: "text" }));
  expect(lines<Schemas["Document"]>(exported).map((document) => document.id), ["a/1"]);
  await ok(client.GET(`${C}/documents`, { params: chosen }));
}

async function sendFiles() {
  expect((await ok(client.POST("/v1/extract", form("ferry.txt", TEXT)))).text, TEXT);
  expect((await ok(client.POST("/v1/records/preview", form("news.csv", TABLE)))).records, 2);
  const removal = form("news.csv", TABLE, { removed: JSON.stringify([{ id: "b", duplicate_of: "a" }]) });
  const cleaned = await ok(client.POST("/v1/records/remove", { ...removal, parseAs: "text" }));
  expect(cleaned, "id,text\na,New ferry from Monday\n");
}

async function runJobs() {
  const advised = await run({ kind: "clusters", method: "components", include: ["text", "differences", "metadata"] });
  expect(advised.kind === "clusters" && advised.summary?.advice?.[0].settings, { same_numbers: true });
  expect((await resultOf<Schemas["Cluster"]>(advised))[0].duplicates[0].id, "b");

  const overlaps = await run({ kind: "passages", where: { $or: [{ year: 2024 }, { by: { $eq: { name: "AP" } } }] } });
  expect(overlaps.kind === "passages" && overlaps.summary?.pairs, 1);
  expect((await resultOf<Schemas["Overlap"]>(overlaps))[0].b, "b");

  const decision = await ok(client.POST(`${C}/decisions`, { params, body: { groups: [["b", "a/1"]] } }));
  const pairs = await run({ kind: "pairs", include: ["text", "differences"] });
  expect(pairs.kind === "pairs" && pairs.summary?.decisions, 1);
  expect((await resultOf<Schemas["ExplainedPair"]>(pairs))[0].decided, true);
  await ok(client.GET(`${C}/decisions`, { params }));
  await ok(client.DELETE(`${C}/decisions/{id}`, { params: { path: { ...path, id: decision.id } } }));

  const failed = await run({ kind: "clusters", keep: "max:pages" });
  expect(failed.error?.code, "missing_field" satisfies Schemas["ErrorCode"]);
  await ok(client.DELETE("/v1/jobs/{id}", { params: { path: { id: failed.id } } }));

  const [kept] = await resultOf<Schemas["Collection"]>(await run({ kind: "rebuild", threshold: 0.8 }));
  expect([kept.threshold, kept.passages, kept.ttl_seconds], [0.8, true, 3600]);

  const listed = await ok(client.GET("/v1/jobs", { params: { query: { collection: path.name, status: ["failed"] } } }));
  expect(listed.jobs.map((job) => job.id), [failed.id]);
}

async function inspect() {
  await ok(client.GET("/v1/collections"));
  await ok(client.GET(C, { params }));
  await ok(client.GET(`${C}/stats`, { params }));
  await ok(client.GET(`${C}/frequent-shingles`, { params }));
  await ok(client.GET("/v1/plan", { params: { query: { threshold: 0.5 } } }));
  await ok(client.GET("/livez"));
  await ok(client.GET("/readyz"));
  await ok(client.GET("/metrics", { parseAs: "text" }));
}

async function remove() {
  expect(await ok(client.POST(`${C}/delete`, { params, body: { where: { year: { $lt: 2020 } } } })), { deleted: 1 });
  await ok(client.DELETE(`${C}/documents/{id}`, { params: { path: { ...path, id: "c" } } }));
  await ok(client.DELETE(C, { params }));
  const { error } = await client.GET(C, { params });
  expect(error?.code, "collection_not_found" satisfies Schemas["ErrorCode"]);
}

for (const step of [store, ask, sendFiles, runJobs, inspect, remove]) await step();
