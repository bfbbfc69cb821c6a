"""Report figures about a collection."""
