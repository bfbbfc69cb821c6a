"""Every key, script and byte that lives in Redis. docs/architecture.md describes the format."""
