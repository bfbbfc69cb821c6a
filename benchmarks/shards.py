"""Clean a folder of shards with `neardup dedupe`, Daft and datatrove, each as a whole process, and judge the drops.

The corpus is first copied to plain JSON Lines with an id and a text, so that all the tools read the same files.

The peers verify nothing, so neardup's bands, which are chosen to miss little, make them drop too much. Each also runs
with the stricter bands that it proposes itself for this threshold.
"""

import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmarks import brute_force, peers
from benchmarks.folders import Mask, kept_in, write_shards
from benchmarks.options import Options
from benchmarks.peers import PLAN, SHINGLE_WORDS
from benchmarks.processes import CommandFailed, Usage, measure
from benchmarks.servers import NEARDUP
from benchmarks.timing import show

WARM_UP_DOCUMENTS = 10_000

Tool = Callable[[Path, Path], list[str | Path]]
"""Takes the folder to read and the folder to write, and returns a command."""


def run(texts: list[str], options: Options) -> None:
    bounded = {f"neardup --memory {options.memory}": _neardup("--memory", options.memory)}
    tools = bounded | {"neardup --workers 1": _neardup("--workers", "1")}
    if "ray" not in options.skip and peers.installed("ray"):
        tools["neardup --ray local"] = _neardup("--ray", "local")

    same_bands = f"{PLAN.bands} bands of {PLAN.rows}"
    if version := _version("daft", options):
        tools[f"Daft {version}, {same_bands}"] = _peer("daft", options, PLAN.bands, PLAN.rows, "split")
        tools[f"Daft {version}, its own words, 8 bands of 8"] = _peer("daft", options, 8, 8, "normalize")
    slow_tools = {}
    if version := _version("datatrove", options):
        slow_tools[f"datatrove {version}, {same_bands}"] = _peer("datatrove", options, PLAN.bands, PLAN.rows)
        slow_tools[f"datatrove {version}, its own 14 bands of 8"] = _peer("datatrove", options, 14, 8)

    if options.slow_fraction == 1 or not slow_tools:
        _compare(tools | slow_tools, texts, options)
        return
    _compare(tools, texts, options)
    part = texts[: math.ceil(options.slow_fraction * len(texts))]
    print(f"\n  The first {options.slow_fraction:.1%} of the corpus, {len(part):,} documents:", flush=True)
    _compare(bounded | slow_tools, part, options)


def _compare(tools: dict[str, Tool], texts: list[str], options: Options) -> None:
    """Print each tool's time and memory, and then its errors."""
    usages: dict[str, list[Usage]] = {name: [] for name in tools}
    kept: dict[str, Mask] = {}
    with tempfile.TemporaryDirectory() as folder:
        source = write_shards(Path(folder, "in"), texts, len(texts))
        warm_up = write_shards(Path(folder, "warm-up"), texts, min(len(texts), WARM_UP_DOCUMENTS))
        output = Path(folder, "out")
        # The tools take turns, so that other load slows them alike. The first turn only fills caches of compiled code.
        for turn in [warm_up] + [source] * options.rounds:
            for name in list(usages):
                try:
                    usage = measure(tools[name](turn, output))
                except CommandFailed as failure:
                    show(name, str(failure))
                    del usages[name]
                    kept.pop(name, None)
                else:
                    if turn == source:
                        usages[name].append(usage)
                        kept[name] = kept_in(output, len(texts))
                shutil.rmtree(output, ignore_errors=True)

    summaries = {
        name: Usage(median(each.seconds for each in runs), max(each.peak_bytes for each in runs))
        for name, runs in usages.items()
    }
    for name, usage in summaries.items():
        ratio = usage.seconds / next(iter(summaries.values())).seconds
        show(name, f"{usage} {ratio:5.1f}x the time, {len(texts) - kept[name].sum():,} dropped")
    print(f"\n  {min(options.sample, len(texts)):,} documents, each compared exactly with all the others:", flush=True)
    for name, verdict in brute_force.judge(texts, kept, options.sample).items():
        show(name, str(verdict))


def _neardup(*flags: str) -> Tool:
    return lambda source, output: [*NEARDUP, "dedupe", source, "-o", output, *flags]


def _peer(name: str, options: Options, *settings: object) -> Tool:
    # With -P, the modules beside the script do not hide others of the same name.
    program = [options.peers_python, "-P", str(Path(__file__).with_name(f"with_{name}.py"))]
    return lambda source, output: [*program, source, output, *map(str, (SHINGLE_WORDS, *settings))]


def _version(peer: str, options: Options) -> str | None:
    """Return the version that the peers' Python has, or None if the peer is to be left out."""
    if peer in options.skip:
        return None
    if not shutil.which(options.peers_python):
        sys.exit(f"--peers-python: there is no program {options.peers_python}")
    program = f"from importlib.metadata import version; print(version({peer!r}))"
    answer = subprocess.run([options.peers_python, "-c", program], capture_output=True, text=True)
    if answer.returncode:
        print(f"  {peer} is not installed, and is left out; see --peers-python")
        return None
    return answer.stdout.strip()
