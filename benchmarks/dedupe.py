"""Time `neardup dedupe` and its peers from file to file, each as a whole process with its start-up."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import corpus, peers
from benchmarks.servers import NEARDUP
from benchmarks.timing import medians_in_turns, repeated, show

ROUNDS = 5
LARGE_CORPUS = 100_000
"""A corpus of this many documents or more is run only once, because the peers take minutes on it."""


def run(texts: list[str]) -> None:
    tools = ["neardup", *peers.installed("datasketch", "gaoya")]
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.jsonl")
        source.write_bytes(corpus.ndjson(texts))
        outputs = {tool: Path(folder, f"{tool}.jsonl") for tool in tools}
        measurements = {
            tool: repeated(subprocess.run, _command(tool, source, output), check=True, capture_output=True)
            for tool, output in outputs.items()
        }
        seconds = medians_in_turns(measurements, ROUNDS if len(texts) < LARGE_CORPUS else 1)
        for tool, output in outputs.items():
            dropped = len(texts) - output.read_bytes().count(b"\n")
            ratio = seconds[tool] / seconds["neardup"]
            show(tool, f"{seconds[tool]:7.2f} s  {ratio:5.1f}x the time, {dropped:,} dropped")


def _command(tool: str, source: Path, output: Path) -> list[str]:
    if tool == "neardup":
        return [*NEARDUP, "dedupe", str(source), "-o", str(output)]
    return [sys.executable, "-m", "benchmarks.peers", tool, str(source), str(output)]
