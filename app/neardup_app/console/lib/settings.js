// Works out the request that leads from some settings to others. Settings are as the API describes a collection.

import { hasFields } from "./collection.js";
import { isObject } from "./patch.js";
import { PRESETS } from "./presets.js";

/** The settings of a collection that is created without any. The service chooses those that are missing here. */
export const DEFAULTS = {
  preset: "default",
  shingle: { unit: "word", size: 3 },
  threshold: 0.7,
  recall: 0.99,
  store_text: true,
  passages: false,
  ttl_seconds: null,
  ignore: [],
  symbols: false,
  same_numbers: false,
  boilerplate_text: [],
  must_agree: [],
  scope: null,
  fields: {},
};

/** A change to any of these has the service plan the bands and rows anew. */
export const BEHIND_THE_BANDS = ["preset", "threshold", "recall", "bands", "rows", "fields"];

const union = (left, right) => [...new Set([...left, ...right])];
const without = (list, others) => list.filter((item) => !others.includes(item));

/** Whether two values of a setting mean the same. Neither a list nor an object has an order. */
export function isSame(left, right) {
  if (Array.isArray(left) && Array.isArray(right)) return !without(left, right).length && !without(right, left).length;
  if (!isObject(left) || !isObject(right)) return left === right;
  return union(Object.keys(left), Object.keys(right)).every((key) => isSame(left[key], right[key]));
}

/** Return the settings after a change of preset. As in the service, what the old one brought goes. */
export function withPreset(settings, name) {
  const [old, preset] = [PRESETS[settings.preset], PRESETS[name]];
  const shingle = { unit: preset.unit, size: preset.size };
  const ownFields = Object.entries(settings.fields).filter(([field]) => !old.fields.includes(field));
  const following = ownFields.map(([field, options]) => {
    if (!isSame(options.shingle, settings.shingle)) return [field, options];
    const newShingle = preset.fields.includes(field) ? preset.field_settings[field].shingle : shingle;
    return [field, { ...options, shingle: newShingle }];
  });
  return {
    ...settings,
    preset: name,
    shingle,
    threshold: preset.threshold,
    ignore: union(without(settings.ignore, old.ignore), preset.ignore),
    must_agree: union(without(settings.must_agree, old.must_agree), preset.must_agree),
    symbols: settings.symbols === old.symbols ? preset.symbols : settings.symbols,
    fields: { ...preset.field_settings, ...Object.fromEntries(following) },
  };
}

/** Return the name of the preset that the settings will have. The service would add a missing part of it again. */
export function presetInEffect(settings) {
  const { ignore, must_agree: mustAgree, fields } = PRESETS[settings.preset];
  const missing = [
    without(ignore, settings.ignore),
    without(mustAgree, settings.must_agree),
    without(fields, Object.keys(settings.fields)),
  ];
  return missing.flat().length ? "default" : settings.preset;
}

/** Return those of the `wanted` settings that differ from the `present` ones. An undefined one is left as it is. */
export function differences(present, wanted) {
  const differs = ([name, value]) => value !== undefined && !isSame(value, present[name]);
  return Object.fromEntries(Object.entries(wanted).filter(differs));
}

/** Return the least that a request must name to lead from the `present` settings to the `wanted` ones. */
export function requestFor(present, wanted) {
  // The service gives up the present preset by itself if a part of it is dropped.
  const preset = wanted.preset === present.preset ? present.preset : presetInEffect(wanted);
  const isNewPreset = preset !== present.preset;
  const request = differences(isNewPreset ? withPreset(present, preset) : present, { ...wanted, preset });
  if (request.shingle && hasFields(wanted)) request.fields = wanted.fields; // or they would follow the shingle
  return isNewPreset ? { preset, ...request } : request;
}

/**
 * Return the settings with those of a proposal, which is JSON from the address. Its lists add to the present ones.
 * Whatever the form could not show is left out.
 */
export function withProposal(settings, json) {
  let proposal;
  try {
    proposal = JSON.parse(json);
  } catch {
    return settings;
  }
  if (!isObject(proposal)) return settings;
  const hasNewPreset = Object.keys(PRESETS).includes(proposal.preset) && proposal.preset !== settings.preset;
  const proposed = hasNewPreset ? withPreset(settings, proposal.preset) : { ...settings };
  for (const name of ["ignore", "must_agree", "boilerplate_text"]) {
    if (Array.isArray(proposal[name])) proposed[name] = union(proposed[name], proposal[name].map(String));
  }
  for (const name of ["symbols", "same_numbers", "passages", "boilerplate"]) {
    if (typeof proposal[name] === "boolean") proposed[name] = proposal[name];
  }
  if (typeof proposal.scope === "string") proposed.scope = proposal.scope;
  if (proposal.threshold > 0 && proposal.threshold <= 1) proposed.threshold = Number(proposal.threshold);
  return proposed;
}
