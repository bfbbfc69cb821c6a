"""The processes that run next to Redis: `serve`, `worker`, `check`, and the embedded server."""
