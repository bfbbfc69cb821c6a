"""Send commands to a Redis Cluster through redis-py, which follows its redirections and failovers."""

import asyncio
from collections.abc import Sequence
from typing import Any

from redis import exceptions
from redis.asyncio import RedisCluster
from redis.asyncio.cluster import PipelineCommand
from redis.asyncio.retry import Retry
from redis.backoff import ConstantBackoff

from neardup_app.store.redis.wire import Command

PROBE: Command = ("EXISTS", "neardup")
"""A harmless command. It names a Redis key, so a cluster refuses it while the cluster as a whole is down."""

_REDIRECTION_PAUSE_SECONDS = 0.02


class Cluster:
    """The backend for a cluster. `timeout` bounds each call, with all its retries and redirections."""

    def __init__(self, url: str, timeout: float) -> None:
        self._timeout = timeout
        self._client = RedisCluster.from_url(
            url,
            protocol=2,
            socket_timeout=timeout,
            socket_connect_timeout=min(1, timeout),
            socket_read_size=1 << 20,
            max_connections=2**16,
            require_full_coverage=False,
            retry=Retry(ConstantBackoff(0.05), retries=2),
        )

    async def call(self, command: Command) -> Any:
        """Send a command to the node that holds its Redis keys, and return the reply."""
        async with asyncio.timeout(self._timeout):
            while True:
                try:
                    return await self._client.execute_command(*command)
                except exceptions.ClusterError as error:
                    # A slot in mid-migration answers TRYAGAIN until all its keys have moved.
                    # redis-py gives up on that with this message, often long before the timeout.
                    if "TTL exhausted" not in str(error):
                        raise

    async def call_in_sequence(self, redis_key: bytes, commands: Sequence[Command]) -> Any:
        """Run commands on one connection to the node that holds `redis_key`, and return the last reply.

        redis-py follows no redirection for commands that are sent to one node, so they are sent again until the slot
        has settled.
        """
        async with asyncio.timeout(self._timeout):
            await self._client.initialize()
            while True:
                try:
                    return await self._send_to_owner(redis_key, commands)
                except exceptions.AskError:  # MOVED is a subclass
                    await asyncio.sleep(_REDIRECTION_PAUSE_SECONDS)
                    # An ordinary call follows the redirection, which teaches the client where the slot has gone.
                    await self.call(("EXISTS", redis_key))

    async def infos(self) -> list[dict[str, Any]]:
        """Return the INFO of each primary."""
        async with asyncio.timeout(self._timeout):
            await self.call(PROBE)
            reply = await self._client.execute_command("INFO", target_nodes=self._client.get_primaries())
        # redis-py returns the INFO itself if there is one node, and otherwise a mapping from node to INFO.
        if "redis_version" in reply:
            return [reply]
        return list(reply.values())

    async def close(self) -> None:
        await self._client.aclose()

    async def _send_to_owner(self, redis_key: bytes, commands: Sequence[Command]) -> Any:
        """Send commands to the last known node of `redis_key`. Return the last reply, or raise the first error."""
        node = self._client.get_node_from_key(redis_key.decode())
        assert node is not None
        pipeline = [PipelineCommand(position, *command) for position, command in enumerate(commands)]
        await node.execute_pipeline(pipeline)
        for command in pipeline:
            if isinstance(command.result, Exception):
                raise command.result
        return pipeline[-1].result
