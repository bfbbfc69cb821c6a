"""Read the metadata fields that settings name. Nothing here loads numpy, so file readers can use it."""
