"""Name the formats of records without loading their readers, so that `--help` can list them at once."""

RECORD_FORMAT_NAMES = (
    "arrow",
    "atom",
    "bibtex",
    "csv",
    "json",
    "lines",
    "mbox",
    "nbib",
    "ndjson",
    "parquet",
    "ris",
    "rss",
    "tar",
    "tsv",
    "warc",
    "xlsx",
    "zip",
)
"""The keys of `records.formats.FORMATS`, in alphabetical order. A test keeps the two alike."""
