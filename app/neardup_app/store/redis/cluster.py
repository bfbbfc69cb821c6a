"""Send commands to a Redis Cluster through redis-py, which follows its redirections and failovers."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from typing import Any

from redis import exceptions
from redis.asyncio import RedisCluster
from redis.asyncio.cluster import ClusterNode, PipelineCommand
from redis.asyncio.retry import Retry
from redis.backoff import ConstantBackoff

from neardup_app.store.redis.address import Endpoint
from neardup_app.store.redis.connecting import LEAST_SIZE_LIMIT, may_be_too_large, send_alone
from neardup_app.store.redis.refusals import LastingRefusal, lasting_cause
from neardup_app.store.redis.wire import Command, pack
from neardup_app.threads import gather_all

FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
"""All that is raised when Redis fails, by either backend."""

_REDIRECTION_PAUSE_SECONDS = 0.02
_MAX_PROBE_KEYS_TRIED = 2000
_UNSUPPORTED_TLS_OPTIONS = ("ssl_ca_path", "ssl_password")


class Cluster:
    """The backend for a cluster. `timeout` bounds each call, with all its retries and redirections."""

    def __init__(self, endpoint: Endpoint, timeout: float) -> None:
        _check_supported(endpoint)
        self._endpoint = endpoint
        self._timeout = timeout
        self._refreshing: asyncio.Task[None] | None = None
        self._client = RedisCluster(
            host=endpoint.host,
            port=endpoint.port,
            username=endpoint.username,
            password=endpoint.password,
            client_name=endpoint.client_name,
            ssl=endpoint.tls_options is not None,
            **(endpoint.tls_options or {}),
            # The name that was given is asked for the layout first, and then the known nodes. By default redis-py
            # forgets the name, and so loses a cluster whose nodes all change address.
            dynamic_startup_nodes=False,
            protocol=2,
            socket_keepalive=endpoint.keepalive,
            socket_timeout=timeout,
            socket_connect_timeout=endpoint.connect_timeout or min(1, timeout),
            socket_read_size=1 << 20,
            max_connections=2**16,
            require_full_coverage=False,
            retry=Retry(ConstantBackoff(0.05), retries=2),
        )

    async def call(self, command: Command) -> Any:
        """Send a command to the node that holds its Redis keys, and return the reply."""
        async with self._bounded():
            while True:
                try:
                    return await self._client.execute_command(*command)
                except exceptions.ClusterError as error:
                    # A slot in mid-migration answers TRYAGAIN until all its keys have moved.
                    # redis-py gives up on that with this message, often long before the timeout.
                    if "TTL exhausted" not in str(error):
                        raise
                except exceptions.RedisError as error:
                    if not may_be_too_large(error) or len(packed := pack(command)) < LEAST_SIZE_LIMIT:
                        raise
                    return await send_alone(self._endpoint_for(command), self._timeout, packed)

    async def call_in_sequence(self, redis_key: bytes, commands: Sequence[Command]) -> Any:
        """Run commands on one connection to the node that holds `redis_key`, and return the last reply.

        redis-py follows no redirection for commands that are sent to one node, so they are sent again until the slot
        has settled.
        """
        async with self._bounded():
            await self._client.initialize()
            while True:
                try:
                    return await self._send_to_owner(redis_key, commands)
                except exceptions.AskError:  # MOVED is a subclass
                    await asyncio.sleep(_REDIRECTION_PAUSE_SECONDS)
                    # An ordinary call follows the redirection, which teaches the client where the slot has gone.
                    await self.call(("EXISTS", redis_key))

    async def infos(self) -> list[dict[str, Any]]:
        """Return the INFO of each primary. It is empty for one that will not give it."""
        async with self._bounded():
            # A command with a Redis key is refused while the cluster as a whole is down.
            await self.call(("EXISTS", "neardup:probe"))
            return await gather_all(_info_of(node) for node in self._client.get_primaries())

    async def probe_keys(self) -> list[bytes]:
        """Return a Redis key on each primary. One that holds only a handful of slots may be left out."""
        async with self._bounded():
            await self._client.initialize()
            primary_count = len(self._client.get_primaries())
            key_by_node = {}
            for number in range(_MAX_PROBE_KEYS_TRIED):
                redis_key = f"neardup:probe:{number}"
                key_by_node[self._owner(redis_key).name] = redis_key.encode()
                if len(key_by_node) == primary_count:
                    break
            return list(key_by_node.values())

    async def close(self) -> None:
        if self._refreshing:
            self._refreshing.cancel()
            await asyncio.wait([self._refreshing])
        await self._client.aclose()

    @contextlib.asynccontextmanager
    async def _bounded(self) -> AsyncIterator[None]:
        """Bound a call by the timeout. If a node could not be reached, learn the layout again in the background.

        redis-py would do that within the call, but a node that hangs leaves it no time to.
        """
        try:
            async with asyncio.timeout(self._timeout):
                yield
        except FAILURES as error:
            has_answered = isinstance(error, exceptions.ResponseError | LastingRefusal)
            if not has_answered and (self._refreshing is None or self._refreshing.done()):
                self._refreshing = asyncio.create_task(self._refresh_layout())
            raise

    async def _refresh_layout(self) -> None:
        with contextlib.suppress(*FAILURES):
            await self._client.initialize()  # finishes a refresh that a call began, if there is one
            await self._client.nodes_manager.initialize()

    def _owner(self, redis_key: str) -> ClusterNode:
        node = self._client.get_node_from_key(redis_key)
        assert node is not None
        return node

    def _endpoint_for(self, command: Command) -> Endpoint:
        redis_key = command[3] if command[0] in ("EVAL", "EVALSHA") else command[1]
        node = self._owner(redis_key.decode() if isinstance(redis_key, bytes) else str(redis_key))
        return replace(self._endpoint, host=node.host, port=int(node.port))

    async def _send_to_owner(self, redis_key: bytes, commands: Sequence[Command]) -> Any:
        """Send commands to the last known node of `redis_key`. Return the last reply, or raise the first error."""
        node = self._owner(redis_key.decode())
        pipeline = [PipelineCommand(position, *command) for position, command in enumerate(commands)]
        await node.execute_pipeline(pipeline)
        for command in pipeline:
            if isinstance(command.result, Exception):
                raise command.result
        return pipeline[-1].result


async def _info_of(node: ClusterNode) -> dict[str, Any]:
    try:
        return dict(await node.execute_command("INFO"))
    except exceptions.ResponseError as error:
        if lasting_cause(error):
            return {}
        raise


def _check_supported(endpoint: Endpoint) -> None:
    """Refuse what redis-py's client for clusters cannot do."""
    if endpoint.socket_path is not None:
        raise LastingRefusal("it is a cluster, which needs a URL with a host and a port")
    if endpoint.database:
        raise LastingRefusal("it is a cluster, on which only database 0 can be used")
    for option in _UNSUPPORTED_TLS_OPTIONS:
        if option in (endpoint.tls_options or {}):
            raise LastingRefusal(f"it is a cluster, for which the URL cannot have the option {option}")
