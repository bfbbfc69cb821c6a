"""The extractor, with real child processes that hang, crash and are cancelled."""

import asyncio
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import uvloop

import neardup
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
    """Return a function that runs `scenario(extractor)` in each kind of event loop, and closes the extractor."""
    run_loop = request.param

    def run(scenario, **limits):
        async def main():
            extractor = Extractor(**(LIMITS | limits))
            try:
                await scenario(extractor)
            finally:
                await extractor.close()

        run_loop(main())

    return run


async def refusal(call):
    """Return the code of the InputError that the call raises."""
    with pytest.raises(InputError) as raised:
        await call
    return raised.value.code


async def start_endless_call(extractor):
    """Start a call that does not end. Return it and its child, once that child is parsing."""
    parsing_child = asyncio.get_running_loop().create_future()
    receive_reply = extractor._receive_reply

    async def announce_once(child):
        del extractor._receive_reply
        parsing_child.set_result(child)
        return await receive_reply(child)

    extractor._receive_reply = announce_once
    call = asyncio.create_task(extractor.extract(ENDLESS))
    return call, await parsing_child


def run_python(code, *arguments, **options):
    command = [sys.executable, "-P", "-c", textwrap.dedent(code), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=30, **options)


def test_plain_text_starts_no_child(run):
    async def scenario(extractor):
        assert (await extractor.extract("café".encode())).text == "café"
        assert await refusal(extractor.extract(b"a" * 11)) == "too_large"
        assert not extractor._idle

    run(scenario, max_bytes=10)


def test_children_serve_many_calls_at_once_and_are_reused(run):
    async def scenario(extractor):
        calls = [extractor.extract(build(f"Café {kind}")) for kind, build in samples.BUILDERS.items()]
        texts = [extracted.text for extracted in await asyncio.gather(*calls)]
        assert texts == [f"Café {kind}" for kind in samples.BUILDERS]
        children = set(extractor._idle)
        assert "Weather" in (await extractor.extract(PAGE, html="all")).text
        assert (await extractor.extract(b"\xe4\xe0", charset="cp1251")).text == "да"
        assert await refusal(extractor.extract(samples.pdf(""))) == "no_text"
        assert set(extractor._idle) == children
        assert len(children) == 2

    run(scenario, processes=2)


def test_a_hanging_parser_is_stopped(run):
    async def scenario(extractor):
        assert await refusal(extractor.extract(ENDLESS)) == "extraction_timeout"
        extractor._seconds = 60
        assert (await extractor.extract(PAGE)).text == "Some words"

    run(scenario, seconds=0.1)


def test_a_crash_costs_one_call(run):
    async def scenario(extractor):
        call, child = await start_endless_call(extractor)
        child.send_signal(signal.SIGSEGV)
        assert await refusal(call) == "damaged_file"
        assert (await extractor.extract(PAGE)).text == "Some words"

    run(scenario)


def test_a_child_that_died_while_idle_costs_nothing(run):
    async def scenario(extractor):
        await extractor.extract(PAGE)
        os.kill(extractor._idle[0].pid, signal.SIGKILL)
        assert (await extractor.extract(PAGE)).text == "Some words"

    run(scenario)


@linux_only
def test_memory_is_limited(run):
    huge = samples.archive({"word/document.xml": b"<p><t>" + b"a" * (40 << 20) + b"</t></p>"})

    async def scenario(extractor):
        assert await refusal(extractor.extract(huge)) == "too_large"
        assert (await extractor.extract(samples.docx("Some words"))).text == "Some words"

    run(scenario, max_bytes=1 << 30, memory_bytes=80 << 20)


def test_cancelling_ends_the_child_and_frees_its_place(run):
    async def scenario(extractor):
        call, child = await start_endless_call(extractor)
        call.cancel()
        assert (await extractor.extract(PAGE)).text == "Some words"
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
        assert (await extractor.extract(PAGE)).text == "Some words"

    run(scenario)


def test_closing_ends_calls_under_way(run):
    async def scenario(extractor):
        call, child = await start_endless_call(extractor)
        await extractor.close()
        assert child.returncode == -signal.SIGKILL
        with pytest.raises(RuntimeError, match="closed"):
            await call

    run(scenario)


def test_the_child_passes_over_another_neardup_on_the_path(run, tmp_path, monkeypatch):
    (tmp_path / "neardup").mkdir()
    (tmp_path / "neardup" / "__init__.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")

    async def scenario(extractor):
        assert (await extractor.extract(PAGE)).text == "Some words"

    run(scenario)


def test_the_child_runs_the_parents_package_and_the_real_standard_library(tmp_path):
    # The folder stands for site-packages. It holds a copy of the package that can be told from the original.
    installed = tmp_path / "installed"
    shutil.copytree(Path(neardup.__file__).parent, installed / "neardup", ignore=shutil.ignore_patterns("__pycache__"))
    with (installed / "neardup" / "files" / "extract" / "__init__.py").open("a") as module:
        module.write("\ndef extract_text(content, **options): return __file__\n")
    current = tmp_path / "current"
    current.mkdir()
    for folder in (installed, current, installed / "neardup" / "files"):
        (folder / "json.py").write_text("raise SystemExit('The standard library is shadowed.')")

    code = """
        import asyncio, site, sys
        after_standard_library = sys.path.index(site.getsitepackages()[0])
        sys.path.insert(after_standard_library, sys.argv[1])
        from neardup.files.extractor import Extractor

        async def main():
            extractor = Extractor(max_bytes=1 << 20, seconds=60, memory_bytes=1 << 30)
            print((await extractor.extract(b"<html>words")).text)
            await extractor.close()

        asyncio.run(main())
    """
    result = run_python(code, str(installed), cwd=current)
    assert result.returncode == 0, result.stderr
    assert Path(result.stdout.strip()).is_relative_to(installed)


@linux_only
def test_a_busy_child_dies_with_its_parent():
    code = """
        import asyncio, os
        from neardup.files.extractor import Extractor

        async def die(child):
            await asyncio.sleep(0.3)
            os._exit(7)

        extractor = Extractor(max_bytes=1 << 20, seconds=60, memory_bytes=1 << 30)
        extractor._receive_reply = die
        asyncio.run(extractor.extract(b"<html>" + b"<div>" * 1_000_000))
    """
    # The child shares the parent's error output, so this returns only once both are gone.
    assert run_python(code).returncode == 7
