// What each preset stands for. A test holds this list equal to the library's.

function preset(purpose, unit, size, threshold, options = {}) {
  const { field_settings: fieldSettings = {} } = options;
  const nothingElse = { ignore: [], symbols: false, must_agree: [], field_settings: {} };
  return { purpose, unit, size, threshold, ...nothingElse, ...options, fields: Object.keys(fieldSettings) };
}

const field = (weight, unit, size, required = false) => ({ weight, shingle: { unit, size }, required });

export const PRESETS = {
  default: preset("articles and other prose", "word", 3, 0.7),
  short: preset("titles, names and addresses", "char", 4, 0.6),
  web: preset("feeds and scraped text", "word", 3, 0.7, { ignore: ["accents", "markup", "urls"] }),
  noisy: preset("OCR and retyped text", "char", 6, 0.1, { ignore: ["accents", "spaces"] }),
  code: preset("source code, formulas and questions", "word", 4, 0.8, { symbols: true }),
  citations: preset("exports of bibliographic databases", "char", 4, 0.75, {
    ignore: ["accents", "markup"],
    must_agree: ["doi", "issue", "volume", "year"],
    field_settings: {
      title: field(2, "char", 4, true),
      author: field(1, "char", 3),
      journal: field(0.25, "char", 3),
      pages: field(1, "page", null),
    },
  }),
};
