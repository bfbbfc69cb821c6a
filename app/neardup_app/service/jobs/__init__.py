"""Long work on a whole collection."""
