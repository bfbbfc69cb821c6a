import asyncio

from neardup_app.timeouts import Timeouts
from tests.inprocess import in_event_loop


@in_event_loop
async def test_timeouts_end_in_order_unless_cancelled():
    timeouts, ended = Timeouts(0.01), asyncio.Queue()
    for name in "abc":
        timeouts.start(name, lambda name=name: ended.put_nowait(name))
    timeouts.cancel("a")
    assert [await ended.get(), await ended.get()] == ["b", "c"]
    timeouts.start("later", lambda: ended.put_nowait("later"))
    assert await ended.get() == "later"
