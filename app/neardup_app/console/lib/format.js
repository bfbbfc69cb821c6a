export const number = (value) => Math.round(value).toLocaleString("en");

export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

/** Rounded down, so that only equal sets read 1.00 and no score seems to reach a threshold that it misses. */
export const score = (value) => (Math.floor(value * 100 + 1e-9) / 100).toFixed(2);

/** Nothing short of all reads 100%. */
export function percent(share) {
  if (share > 0.999 && share < 1) return ">99.9%";
  return share.toLocaleString("en", { style: "percent", maximumFractionDigits: share > 0.99 || share < 0.01 ? 1 : 0 });
}

export function bytes(size) {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, size)) / 3));
  return `${(size / 1000 ** power).toFixed(power ? 1 : 0)} ${units[power]}`;
}

export const clip = (text, most) => (text.length > most ? `${text.slice(0, most).replace(/\p{Cs}$/u, "")}…` : text);
