"""file to file, each tool as a whole process with its start-up"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import corpus, peers
from benchmarks.harness import NEARDUP, in_turns, show, timed


def run(texts: list[str]) -> None:
    def measure(command: list[str], _: int) -> float:
        return timed(subprocess.run, command, check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.jsonl")
        source.write_bytes(corpus.ndjson(texts))
        commands = {"neardup": [*NEARDUP, "dedupe", str(source), "-o", f"{folder}/neardup.jsonl"]}
        for peer in peers.installed("datasketch", "gaoya"):
            commands[peer] = [sys.executable, "-m", "benchmarks.peers", peer, str(source), f"{folder}/{peer}.jsonl"]
        seconds = in_turns(
            {name: partial(measure, command) for name, command in commands.items()}, 5 if len(texts) < 100_000 else 1
        )
        for name, taken in seconds.items():
            dropped = len(texts) - Path(folder, f"{name}.jsonl").read_bytes().count(b"\n")
            show(name, f"{taken:7.2f} s  {taken / seconds['neardup']:5.1f}x the time, {dropped:,} dropped")
