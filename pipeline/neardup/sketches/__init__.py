"""Small summaries of large streams, each with a known error."""
