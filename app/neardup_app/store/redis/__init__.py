"""Connections to Redis, and the Lua scripts that run there."""
