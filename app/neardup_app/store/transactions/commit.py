"""Apply a writer's edits to a shard, all or none, if nobody has written or locked the shard since the writer began."""

import contextlib
from functools import partial
from typing import NamedTuple

from neardup_app.errors import Problem
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import retry_while_unavailable
from neardup_app.store.redis.edits import Edits
from neardup_app.store.shard import Shard
from neardup_app.store.state import FENCING_TOKEN_FIELD, LOCK_EXPIRY_FIELD, ShardState

HISTORY_LENGTH = 1024
"""How many of its latest versions a shard remembers."""
_LARGE_COMMIT_ARGUMENTS = 2000


class WriteConflict(Exception):
    """Another writer came first, and nothing was written."""


class Precondition(NamedTuple):
    """What a shard held when a writer began, and must still hold for its commit to apply."""

    state: ShardState
    fencing_token: bytes


async def commit(
    shard: Shard, precondition: Precondition, new_state: ShardState, edits: Edits, *, needs_memory: bool
) -> None:
    """Apply `edits`, store `new_state` and unlock the shard, in one step. Raise `WriteConflict` if it has changed.

    Unless the commit `needs_memory`, it goes through even when Redis is full, so that deletions can make room.
    """
    edits.add("HSET", shard.keys.pages, (new_state.field, new_state.encode()))
    if new_state.field != precondition.state.field:
        edits.add("HDEL", shard.keys.pages, [precondition.state.field])
    edits.add("HDEL", shard.keys.pages, [LOCK_EXPIRY_FIELD])
    edits.add("LPUSH", shard.keys.history, [new_state.version])
    edits.add("LTRIM", shard.keys.history, (0, HISTORY_LENGTH - 1))
    if not await _send(shard, precondition, new_state.version, edits, needs_memory):
        raise WriteConflict


async def _send(shard: Shard, precondition: Precondition, version: bytes, edits: Edits, needs_memory: bool) -> bool:
    """Send a commit in the way that suits its size, and return whether it has landed."""
    # Lua hashes every byte that it is given, which for a large commit more than doubles Redis's work. So that is
    # first tried with WATCH and MULTI. Whatever goes wrong there, the script can tell what became of it.
    if edits.argument_count > _LARGE_COMMIT_ARGUMENTS and not await shard.redis.is_cluster():
        state, fencing_token = precondition
        expected = {state.field: state.encode(), FENCING_TOKEN_FIELD: fencing_token}
        with contextlib.suppress(Problem):
            return await shard.redis.transact(shard.keys.pages, expected, edits.as_commands())

    script = scripts.COMMIT if needs_memory else scripts.COMMIT_WHEN_FULL
    run_script = partial(_run_script, script, shard, precondition, version, edits)
    try:
        # Sending it again is safe, and is the only way to learn whether a commit whose reply was lost has landed.
        return await retry_while_unavailable(run_script, shard.redis.timeout)
    except Problem as problem:
        if problem.code != "redis_unavailable":
            raise
        detail = "Redis went away during the write, which is stored whole or not at all. Send it again."
        raise Problem("outcome_unknown", detail) from problem


async def _run_script(
    script: scripts.Script, shard: Shard, precondition: Precondition, version: bytes, edits: Edits
) -> bool:
    """Run `commit.lua` once, and return whether the commit has landed, by this try or an earlier one."""
    redis_keys, edit_arguments = edits.as_script_input(first_keys=(shard.keys.pages, shard.keys.history))
    arguments = [precondition.state.encode(), precondition.fencing_token, version, *edit_arguments]
    try:
        reply: bytes = await shard.redis.run(script, redis_keys, arguments)
    except Problem as problem:
        # A full Redis refuses the script unread, even if it is full because an earlier try has landed.
        if problem.code in ("redis_full", "disk_full") and await shard.descends_from(version):
            return True
        raise
    return reply == b"committed"
