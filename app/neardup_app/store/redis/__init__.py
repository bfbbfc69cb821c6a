"""Connect to Redis, and hold the Lua scripts that run there."""
