// Creates the collection at the given URL and stores two documents, with Node's fetch as it comes.

const collection = process.argv[2];
const line = (id) => `${JSON.stringify({ id, text: "the harbour ferry" })}\n`;

await fetch(collection, { method: "PUT", body: JSON.stringify({ threshold: 0.9 }) });
await (await fetch(`${collection}/import`, { method: "POST", body: line("sized") })).text();
const reply = await fetch(`${collection}/import`, {
  method: "POST",
  headers: { Accept: "application/json" },
  body: new Blob([line("chunked")]).stream(),
  duplex: "half",
});
const [result] = await reply.json();
console.log(result.status);
