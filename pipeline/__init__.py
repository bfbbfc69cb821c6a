"""Algorithms on arrays and strings. No Redis, no HTTP, no settings."""
