"""A few small shards, and limits so low that `dedupe` takes them for a large corpus."""

import json
import random

LOW_LIMITS = {
    "neardup_app.cli.commands.dedupe.sizing.SMALL_BYTES": 0,
    "neardup.batch.engine.SMALL_BYTES": 0,
    "neardup.batch.engine._LEAST_BATCH_BYTES": 1,
    "neardup.batch.engine._HANDY_BYTES": 100_000,
    "neardup.batch.stages.read.CHUNK_DOCUMENTS": 50,
    "neardup_app.cli.progress.SECONDS_BETWEEN_LINES": 1e9,
    "neardup_app.cli.commands.dedupe.resuming.SECONDS_WORTH_KEEPING": 1e9,
}


def write_shards(folder):
    """Write four shards of 150 records, which are variants of 300 texts."""
    draw = random.Random(15)
    texts = [" ".join(f"w{draw.randrange(5000)}" for _ in range(40)) for _ in range(300)]
    folder.mkdir()
    for shard in range(4):
        records = [{"id": f"{shard}-{n}", "text": f"{draw.choice(texts)} end{draw.randrange(3)}"} for n in range(150)]
        (folder / f"{shard}.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))


def contents(folder):
    """Return all that is in a folder, hidden or not."""
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}
