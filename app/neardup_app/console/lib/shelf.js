// The files that are being cleaned, kept in IndexedDB under their fingerprints. The service holds their records, but
// writing one back in its own format takes the file itself.

import { Problem } from "./api.js";
import { STORAGE_PREFIX } from "./memory.js";

const STORE = "files";

// A browser may refuse to store a file. It is then here until the page closes.
const inMemory = new Map();

// A file that is chosen while others are being dropped must wait, or it would be dropped with them.
let dropping = Promise.resolve();

/** Keep a file. Resolves to whether it will outlast the page. */
export async function shelve(fingerprint, file) {
  await dropping;
  inMemory.set(fingerprint, file);
  return transact("readwrite", (store) => store.put(file, fingerprint)).then(() => true, () => false);
}

/** Resolve to the file with this fingerprint, or to null. A `File` may stand for one on disk that has changed since. */
export async function shelved(fingerprint) {
  const stored = await transact("readonly", (store) => store.get(fingerprint)).catch(() => null);
  for (const file of [stored, inMemory.get(fingerprint)]) {
    if (file && (await fingerprintOf(file).catch(() => null)) === fingerprint) return file;
  }
  return null;
}

/** Drop every file but those with these fingerprints. */
export function keepOnly(fingerprints) {
  dropping = dropping.then(() => dropAllBut(fingerprints));
}

async function dropAllBut(fingerprints) {
  const stored = await transact("readonly", (store) => store.getAllKeys()).catch(() => []);
  for (const fingerprint of new Set([...stored, ...inMemory.keys()])) {
    if (fingerprints.includes(fingerprint)) continue;
    inMemory.delete(fingerprint);
    await transact("readwrite", (store) => store.delete(fingerprint)).catch(() => {});
  }
}

/**
 * Return 12 hexadecimal digits that tell a file from one that was edited or mistaken for it. They are no defence
 * against forgery: browsers offer SHA-256 only over HTTPS, and only for a file that is in memory whole.
 */
export async function fingerprintOf(file) {
  const reader = file.stream().getReader();
  let state = [1, 2];
  while (true) {
    const { done, value: chunk } = await reader.read().catch(() => {
      throw new Problem(`“${file.name}” cannot be read. Choose it again.`);
    });
    if (done) return state.map(topDigits).join("");
    state = mixedIn(state, chunk);
  }
}

/** Run two multiplicative hashes over some bytes. The shifts carry high bits down, which multiplying does not. */
function mixedIn([first, second], bytes) {
  for (let index = 0; index < bytes.length; index++) {
    first = Math.imul(first ^ (first >>> 15) ^ bytes[index], 0x9e3779b1);
    second = Math.imul(second ^ (second >>> 13) ^ bytes[index], 0x85ebca6b);
  }
  return [first, second];
}

const topDigits = (hash) => (hash >>> 8).toString(16).padStart(6, "0");

/** Run one request in a transaction of its own, and resolve to its result once that has committed. */
function transact(mode, makeRequest) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(`${STORAGE_PREFIX}shelf`);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      try {
        const transaction = opening.result.transaction(STORE, mode);
        const request = makeRequest(transaction.objectStore(STORE));
        transaction.oncomplete = () => resolve(request.result);
        transaction.onabort = () => reject(transaction.error);
      } catch (error) {
        reject(error);
      }
      opening.result.close(); // takes effect once the transaction has ended
    };
  });
}
