"""The way to a Redis Cluster, whose redirections and failovers redis-py follows."""

import asyncio
from collections.abc import Sequence
from typing import Any

from redis import exceptions
from redis.asyncio import RedisCluster
from redis.asyncio.cluster import PipelineCommand
from redis.asyncio.retry import Retry
from redis.backoff import ConstantBackoff

from neardup_app.store.redis.wire import Command


class Cluster:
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
            retry=Retry(ConstantBackoff(0.05), 2),
        )

    async def call(self, command: Command) -> Any:
        async with asyncio.timeout(self._timeout):
            while True:
                try:
                    return await self._client.execute_command(*command)
                except exceptions.ClusterError as error:
                    # A slot in mid-migration answers TRYAGAIN until all its keys have moved.
                    if "TTL exhausted" not in str(error):
                        raise

    async def in_sequence(self, key: bytes, commands: Sequence[Command]) -> Any:
        """redis-py follows no redirection for commands sent to one node, so they wait for the slot to settle."""
        async with asyncio.timeout(self._timeout):
            await self._client.initialize()
            while True:
                node = self._client.get_node_from_key(key.decode())
                assert node is not None
                queued = [PipelineCommand(position, *command) for position, command in enumerate(commands)]
                await node.execute_pipeline(queued)
                errors = [command.result for command in queued if isinstance(command.result, Exception)]
                if not errors:
                    return queued[-1].result
                if not isinstance(errors[0], exceptions.AskError):
                    raise errors[0]
                await asyncio.sleep(0.02)
                await self.call(("EXISTS", key))  # which teaches the client where the slot has gone

    async def infos(self) -> list[dict[str, Any]]:
        async with asyncio.timeout(self._timeout):
            await self.call(("EXISTS", "neardup"))  # refused while the cluster as a whole is down
            replies = await self._client.execute_command("INFO", target_nodes=self._client.get_primaries())
        return [replies] if "redis_version" in replies else list(replies.values())

    async def close(self) -> None:
        await self._client.aclose()
