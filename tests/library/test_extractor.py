import asyncio
import os
import signal
import subprocess
import sys

import pytest
import uvloop

from neardup.errors import InputError
from neardup.files.extractor import Extractor
from tests import samples

PAGE = samples.html("Some words")
# The HTML standard has the parser search all open elements at each of these tags, which takes minutes.
ENDLESS = b"<html>" + b"<div>" * 1_000_000
LIMITS = {"max_bytes": 1 << 20, "seconds": 60, "memory_bytes": 1 << 30, "processes": 1}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="rests on Linux's process controls")


@pytest.fixture(params=[asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def run(request):
    def run(scenario, **limits):
        async def main():
            extractor = Extractor(**LIMITS | limits)
            try:
                await scenario(extractor)
            finally:
                await extractor.close()

        request.param(main())

    return run


async def refusal(call):
    with pytest.raises(InputError) as raised:
        await call
    return raised.value.code


async def stuck(extractor):
    """A call whose child is parsing, and that child."""
    parsing, reply = asyncio.get_running_loop().create_future(), extractor._reply

    async def announce(child):
        del extractor._reply
        parsing.set_result(child)
        return await reply(child)

    extractor._reply = announce
    return asyncio.create_task(extractor.extract(ENDLESS)), await parsing


def test_plain_text_starts_no_child(run):
    async def scenario(extractor):
        assert await extractor.extract("café".encode()) == "café"
        assert await refusal(extractor.extract(b"a" * 11)) == "too_large"
        assert not extractor._idle

    run(scenario, max_bytes=10)


def test_children_serve_many_calls_at_once_and_are_reused(run):
    async def scenario(extractor):
        calls = [extractor.extract(build(f"Café {kind}")) for kind, build in samples.BUILDERS.items()]
        assert await asyncio.gather(*calls) == [f"Café {kind}" for kind in samples.BUILDERS]
        children = set(extractor._idle)
        assert "Weather" in await extractor.extract(PAGE, html="all")
        assert await extractor.extract(b"\xe4\xe0", charset="cp1251") == "да"
        assert await refusal(extractor.extract(samples.pdf(""))) == "no_text"
        assert set(extractor._idle) == children
        assert len(children) == 2

    run(scenario, processes=2)


def test_a_hanging_parser_is_stopped(run):
    async def scenario(extractor):
        assert await refusal(extractor.extract(ENDLESS)) == "extraction_timeout"
        extractor._seconds = 60
        assert await extractor.extract(PAGE) == "Some words"

    run(scenario, seconds=0.1)


def test_a_crash_costs_one_call(run):
    async def scenario(extractor):
        call, child = await stuck(extractor)
        child.send_signal(signal.SIGSEGV)
        assert await refusal(call) == "damaged_file"
        assert await extractor.extract(PAGE) == "Some words"

    run(scenario)


def test_a_child_that_died_while_idle_costs_nothing(run):
    async def scenario(extractor):
        await extractor.extract(PAGE)
        os.kill(extractor._idle[0].pid, signal.SIGKILL)
        assert await extractor.extract(PAGE) == "Some words"

    run(scenario)


@linux_only
def test_memory_is_limited(run):
    huge = samples.archive({"word/document.xml": b"<p><t>" + b"a" * (40 << 20) + b"</t></p>"})

    async def scenario(extractor):
        assert await refusal(extractor.extract(huge)) == "too_large"
        assert await extractor.extract(samples.docx("Some words")) == "Some words"

    run(scenario, max_bytes=1 << 30, memory_bytes=80 << 20)


def test_cancelling_ends_the_child_and_frees_its_place(run):
    async def scenario(extractor):
        call, child = await stuck(extractor)
        call.cancel()
        assert await extractor.extract(PAGE) == "Some words"
        assert await child.wait() == -signal.SIGKILL

    run(scenario)


def test_cancelling_at_any_step_leaves_no_stale_reply(run):
    async def scenario(extractor):
        for steps in range(8):
            call = asyncio.create_task(extractor.extract(samples.html("Other words")))
            for _ in range(steps):
                await asyncio.sleep(0)
            call.cancel()
            await asyncio.wait([call])
        assert await extractor.extract(PAGE) == "Some words"

    run(scenario)


def test_closing_ends_calls_under_way(run):
    async def scenario(extractor):
        call, child = await stuck(extractor)
        await extractor.close()
        assert child.returncode == -signal.SIGKILL
        with pytest.raises(RuntimeError, match="closed"):
            await call

    run(scenario)


def test_a_foreign_app_package_is_not_imported(run, tmp_path, monkeypatch):
    (tmp_path / "neardup").mkdir()
    (tmp_path / "neardup" / "__init__.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")

    async def scenario(extractor):
        assert await extractor.extract(PAGE) == "Some words"

    run(scenario)


@linux_only
def test_a_busy_child_dies_with_its_parent():
    code = """if True:
        import asyncio, os
        from neardup.files.extractor import Extractor
        extractor = Extractor(max_bytes=1 << 20, seconds=60, memory_bytes=1 << 30)
        async def die(child):
            await asyncio.sleep(0.3)
            os._exit(7)
        extractor._reply = die
        asyncio.run(extractor.extract(b"<html>" + b"<div>" * 1_000_000))
    """
    # The child shares the parent's error output, so this returns only once both are gone.
    assert subprocess.run([sys.executable, "-c", code], stderr=subprocess.PIPE, timeout=30).returncode == 7
