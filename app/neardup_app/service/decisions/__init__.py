"""A reviewer's decisions on which documents are duplicates, and which are distinct."""
