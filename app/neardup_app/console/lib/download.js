// Saves replies of the service as files, without ever holding one in a string.

import { send, throwCutOff, urlOf } from "./api.js";
import { h } from "./dom.js";
import { storedKey } from "./key.js";

const BLOB_LIFETIME_MS = 60_000;

export function saveBlob(blob, fileName) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), BLOB_LIFETIME_MS);
}

/**
 * Save the reply to a GET, or throw the `Problem` with which it is refused.
 *
 * Where a link will do, the browser downloads it straight to disk. A link cannot carry an API key, so with one the
 * reply is collected in a blob, which browsers move to disk as it grows, and `onprogress(bytes)` is called meanwhile.
 */
export async function download(path, fileName, { query = {}, signal, onprogress = () => {} } = {}) {
  // Also where a link follows, since the browser would not show why that is refused.
  const response = await send("GET", path, { query, signal });
  if (!storedKey()) {
    await response.body.cancel();
    h("a", { href: urlOf(path, query), download: fileName }).click();
    return;
  }
  let received = 0;
  const counter = new TransformStream({
    transform(chunk, controller) {
      received += chunk.length;
      onprogress(received);
      controller.enqueue(chunk);
    },
  });
  const counted = new Response(response.body.pipeThrough(counter), { headers: response.headers });
  saveBlob(await counted.blob().catch(throwCutOff), fileName);
}
