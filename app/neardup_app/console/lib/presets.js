// The presets, as far as the form for a new collection shows them. A test holds this list equal to the library's.

const preset = (purpose, unit, threshold, options = {}) =>
  ({ purpose, unit, threshold, ignore: [], symbols: false, must_agree: [], fields: [], ...options });

export const PRESETS = {
  default: preset("articles and other prose", "word", 0.7),
  short: preset("titles, names and addresses", "char", 0.6),
  web: preset("feeds and scraped text", "word", 0.7, { ignore: ["accents", "markup", "urls"] }),
  noisy: preset("OCR and retyped text", "char", 0.1, { ignore: ["accents", "spaces"] }),
  code: preset("source code, formulas and questions", "word", 0.8, { symbols: true }),
  citations: preset("exports of bibliographic databases", "char", 0.75, {
    ignore: ["accents", "markup"],
    must_agree: ["doi", "issue", "volume", "year"],
    fields: ["title", "author", "journal", "pages"],
  }),
};
