"""Apply a writer's edits to a shard, all or none, if nobody has written or taken it since the writer began."""

import contextlib

from neardup_app.errors import Problem
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import retry_while_unavailable
from neardup_app.store.redis.edits import Edits
from neardup_app.store.shard import Shard
from neardup_app.store.state import FIELD, ShardState

HISTORY = 1024
_LARGE = 2000


async def commit(
    shard: Shard, began_with: tuple[bytes, bytes], after: ShardState, edits: Edits, *, needs_memory: bool
) -> bool:
    """`began_with` is the stored state and the fence. False means that another writer came first."""
    redis, keys = shard.redis, shard.keys
    edits.add("HSET", keys.pages, (FIELD, after.encode()))
    edits.add("HDEL", keys.pages, [b"lease"])
    edits.add("LPUSH", keys.history, [after.version])
    edits.add("LTRIM", keys.history, (0, HISTORY - 1))
    # Lua hashes every byte that it is given, which for a large commit more than doubles Redis's work. So that is
    # first tried as a plain transaction. Whatever goes wrong there, the script can tell what became of it.
    if edits.size > _LARGE and not await redis.is_cluster():
        commands = [(command, key, *arguments) for command, key, arguments in edits.commands]
        with contextlib.suppress(Problem):
            return await redis.transact(keys.pages, dict(zip((FIELD, b"fence"), began_with, strict=True)), commands)
    script = scripts.COMMIT if needs_memory else scripts.COMMIT_WHEN_FULL
    script_keys, arguments = edits.for_script((keys.pages, keys.history))

    async def send() -> bool:
        try:
            return bool(await redis.run(script, script_keys, [*began_with, after.version, *arguments]) == b"committed")
        except Problem as problem:
            # A full Redis refuses the script unread, even if it is full because an earlier try has landed.
            if problem.code != "redis_full" or await redis.call("LPOS", keys.history, after.version) is None:
                raise
            return True

    try:
        # Sending it again is safe, and is the only way to learn whether a commit whose reply was lost has landed.
        return bool(await retry_while_unavailable(send, redis.timeout))
    except Problem as problem:
        if problem.code != "redis_unavailable":
            raise
        detail = "Redis went away during the write, which is stored whole or not at all. Send it again."
        raise Problem("outcome_unknown", detail) from problem
