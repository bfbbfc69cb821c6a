// Numbers and long strings as the console shows them.

const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB"];
const LONE_SURROGATE_AT_END = /\p{Cs}$/u;

export const number = (value) => Math.round(value).toLocaleString("en");

/** Format a count with its noun: "1 band", "1,200 documents". */
export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

/**
 * Format a similarity with two decimals. It is rounded down, so that only equal sets read 1.00 and no score seems to
 * reach a threshold that it misses.
 */
export function score(similarity) {
  const hundredths = Math.floor(similarity * 100 + 1e-9); // in floating point, 0.29 * 100 is just under 29
  return (hundredths / 100).toFixed(2);
}

/** Format a share as a percentage. A share below 1 is never shown as 100%. */
export function percent(share) {
  if (share > 0.999 && share < 1) return ">99.9%";
  const isExtreme = share > 0.99 || share < 0.01;
  return share.toLocaleString("en", { style: "percent", maximumFractionDigits: isExtreme ? 1 : 0 });
}

export function bytes(size) {
  const powerOfThousand = Math.floor(Math.log10(Math.max(1, size)) / 3);
  const power = Math.min(powerOfThousand, BYTE_UNITS.length - 1);
  const decimals = power === 0 ? 0 : 1;
  return `${(size / 1000 ** power).toFixed(decimals)} ${BYTE_UNITS[power]}`;
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Put commas and a conjunction between items, which may be elements: a, b and c. */
export function listOf(items, conjunction = "and") {
  return items.flatMap((item, index) => {
    if (index === 0) return [item];
    return [index === items.length - 1 ? ` ${conjunction} ` : ", ", item];
  });
}

/** Shorten a text to `maxLength` UTF-16 units and an ellipsis, without leaving half of a surrogate pair. */
export function clip(text, maxLength) {
  if (text.length <= maxLength) return text;
  return `${text.slice(0, maxLength).replace(LONE_SURROGATE_AT_END, "")}…`;
}

/** The units of time in which lifetimes are shown and entered, in seconds, the longest first. */
export const TIME_UNITS = { day: 86_400, hour: 3600, minute: 60, second: 1 };

/** Format a number of seconds roughly, in the longest unit of which there are at least two: "3 days", "90 seconds". */
export function duration(seconds) {
  const unit = Object.keys(TIME_UNITS).find((name) => seconds >= 2 * TIME_UNITS[name]) ?? "second";
  return count(Math.max(1, Math.round(seconds / TIME_UNITS[unit])), unit);
}

export const moment = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
