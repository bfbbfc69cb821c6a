"""The processes that run next to Redis: `serve`, `worker`, `check`, `backup`, `restore`, and the embedded server."""
