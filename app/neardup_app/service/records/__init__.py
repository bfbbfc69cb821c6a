"""Look into a file of records, and copy it without some. No collection takes part."""
