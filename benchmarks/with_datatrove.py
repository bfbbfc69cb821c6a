# mypy: disable-error-code="import-not-found, import-untyped, misc"
"""Clean a folder of shards with datatrove: `python with_datatrove.py SOURCE OUTPUT SHINGLE_WORDS BANDS ROWS`.

It runs datatrove's four MinHash stages on all cores. This file imports nothing of neardup, so that it runs in another
environment.
"""

import os
import sys
import tempfile
from pathlib import Path

from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup import minhash
from datatrove.pipeline.readers import JsonlReader
from datatrove.pipeline.writers import JsonlWriter
from datatrove.utils.text import TextNormConfig
from datatrove.utils.word_tokenizers import WordTokenizer


class SpaceTokenizer(WordTokenizer):
    """Needs no language model. datatrove has already turned punctuation into spaces when it asks for the words."""

    def word_tokenize(self, text: str) -> list[str]:
        return text.split()

    def sent_tokenize(self, text: str) -> list[str]:
        return [text]

    def span_tokenize(self, text: str) -> list[tuple[int, int]]:
        return [(0, len(text))]


def main() -> None:
    source, output, *numbers = sys.argv[1:]
    shingle_words, bands, rows = map(int, numbers)
    config = minhash.MinhashConfig(
        n_grams=shingle_words,
        num_buckets=bands,
        hashes_per_bucket=rows,
        norm_config=TextNormConfig(norm_numbers=False, norm_unicode_diacritics=False),  # neardup keeps both
    )
    shards = len(list(Path(source).iterdir()))
    cores = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as work:
        signatures, pairs, drops = f"{work}/signatures", f"{work}/pairs", f"{work}/drops"
        stages = [
            (shards, [JsonlReader(source), minhash.MinhashDedupSignature(signatures, config, SpaceTokenizer())]),
            (bands, [minhash.MinhashDedupBuckets(signatures, pairs, config=config)]),
            (1, [minhash.MinhashDedupCluster(pairs, drops, config=config)]),
            (shards, [JsonlReader(source), minhash.MinhashDedupFilter(drops), JsonlWriter(output, compression=None)]),
        ]
        for number, (tasks, steps) in enumerate(stages):
            logs = f"{work}/logs-{number}"
            LocalPipelineExecutor(steps, tasks=tasks, workers=min(cores, tasks), logging_dir=logs).run()


if __name__ == "__main__":
    main()
