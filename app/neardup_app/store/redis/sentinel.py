"""Ask Redis Sentinel where the primary is."""

from dataclasses import replace

from redis import exceptions

from neardup_app.store.redis.address import Address, Endpoint
from neardup_app.store.redis.connecting import log_in
from neardup_app.store.redis.refusals import LastingRefusal, lasting_cause
from neardup_app.store.redis.wire import Wire, pack

_MAX_SECONDS_EACH = 1
"""A sentinel that hangs must leave time to ask the next."""


class Sentinels:
    """The sentinels of a URL. The one that answered last is asked first, on a connection that is kept."""

    def __init__(self, address: Address, timeout: float) -> None:
        self._address = address
        self._timeout = min(timeout, _MAX_SECONDS_EACH)
        self._order = list(address.sentinels)
        self._wires: dict[tuple[str, int], Wire] = {}

    async def find_primary(self) -> Endpoint:
        """Return the primary, as the first sentinel that knows it sees it."""
        causes = []
        will_last = True
        for sentinel in list(self._order):
            try:
                return await self._ask(sentinel)
            except (exceptions.RedisError, OSError) as error:
                self._ask_last(sentinel)
                cause = _lasting_cause(error)
                will_last = will_last and cause is not None
                causes.append(f"{sentinel.host}:{sentinel.port}: {cause or str(error) or 'no answer'}")
        message = f"no sentinel names the primary; {'; '.join(causes)}"
        raise LastingRefusal(message) if will_last else exceptions.ConnectionError(message)

    def distrust_first(self) -> None:
        """Ask another sentinel next time. One that is cut off from the others may go on naming an old primary."""
        self._ask_last(self._order[0])

    def close(self) -> None:
        for wire in self._wires.values():
            wire.close()

    def _ask_last(self, sentinel: Endpoint) -> None:
        self._order.remove(sentinel)
        self._order.append(sentinel)

    async def _ask(self, sentinel: Endpoint) -> Endpoint:
        name = self._address.primary_name
        wire = await self._wire_to(sentinel)
        try:
            reply = await wire.send(pack(("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)))
        except exceptions.RedisError:
            wire.close()  # so that the next try logs in afresh
            raise
        if not reply:
            raise LastingRefusal(f"it knows no primary named {name!r}")
        host, port = reply
        return replace(self._address.server, host=host.decode(), port=int(port))

    async def _wire_to(self, sentinel: Endpoint) -> Wire:
        place = (sentinel.host, sentinel.port)
        if place in self._wires and self._wires[place].is_open:
            return self._wires[place]
        wire = await log_in(sentinel, self._timeout)
        if place in self._wires and self._wires[place].is_open:  # another task was quicker
            wire.close()
        else:
            self._wires[place] = wire
        return self._wires[place]


def _lasting_cause(error: Exception) -> str | None:
    if isinstance(error, exceptions.AuthenticationError):
        return "the URL's sentinel_username or sentinel_password is wrong or missing"
    if "unknown command 'sentinel'" in str(error).lower():
        return "it is not a sentinel"
    return lasting_cause(error)
