"""Whether the service can answer, and whether its Redis can be trusted with data."""

from typing import Any

from neardup_app.errors import Problem
from neardup_app.service.context import Context


async def redis_warnings(context: Context) -> list[str]:
    """Raises if Redis is away."""
    return sorted({warning for info in await context.redis.infos() for warning in _warnings(info)})


def _warnings(info: dict[str, Any]) -> list[str]:
    if info.get("loading"):
        raise Problem("redis_unavailable", "Redis is loading its data. Try again shortly.")
    policy, warnings = info.get("maxmemory_policy", "noeviction"), []
    if policy != "noeviction":
        warnings.append(f"Redis has maxmemory-policy {policy} and may drop data silently. Set it to noeviction.")
    if not info.get("aof_enabled", 1):
        warnings.append("Redis has no append-only file, so a restart of it loses writes. Set appendonly yes.")
    return warnings
