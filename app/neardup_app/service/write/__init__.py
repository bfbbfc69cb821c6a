"""Store and delete documents."""
