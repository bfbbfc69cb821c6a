"""Define every Redis key, script and stored byte. docs/architecture.md describes the format."""
