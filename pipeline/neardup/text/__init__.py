"""Turn text into what similarity is measured on: `normalise` it, split it into `words`, and hash its `shingles`."""
