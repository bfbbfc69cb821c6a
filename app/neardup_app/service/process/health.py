"""Whether the service can answer, and whether its Redis can be trusted with data."""

from typing import Any

from neardup_app.errors import Problem
from neardup_app.service.context import Context


async def redis_warnings(context: Context) -> list[str]:
    """List the ways in which Redis is set up to lose data. Raise `Problem` if it cannot be used at all."""
    await context.redis.check()
    warnings = set(context.redis.address.warnings)
    for info in await context.redis.infos():
        warnings.update(_warnings(info))
    return sorted(warnings)


def _warnings(info: dict[str, Any]) -> list[str]:
    if not info:
        return ["Redis does not allow INFO, so its maxmemory-policy and appendonly cannot be checked."]
    if info.get("loading"):
        raise Problem("redis_unavailable", "Redis is loading its data. Try again shortly.")
    warnings = []
    policy = info.get("maxmemory_policy", "noeviction")
    if policy != "noeviction":
        warnings.append(f"Redis has maxmemory-policy {policy} and may drop data silently. Set it to noeviction.")
    if not info.get("aof_enabled", 1):
        warnings.append("Redis has no append-only file, so a restart of it loses writes. Set appendonly yes.")
    return warnings
