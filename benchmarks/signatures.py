"""from text to 128 hashes, on one thread"""

from collections.abc import Callable, Sequence
from functools import partial

from benchmarks import corpus, peers
from benchmarks.harness import in_turns, show, timed
from neardup.sketches.minhash import minhash
from neardup.text.shingles import TextUnit, shingle_texts

HASHES = 128


def ours(texts: Sequence[str], unit: TextUnit = "word", size: int = 3) -> None:
    for start in range(0, len(texts), 1000):
        minhash(shingle_texts([text.encode() for text in texts[start : start + 1000]], unit, size).sets, HASHES)


def gaoya(texts: Sequence[str]) -> None:
    """It has no call for signatures alone. One band makes its index cost as little as it can."""
    index = peers.gaoya_index(1, HASHES)
    for number, text in enumerate(texts):
        index.insert_document(number, text)


def run(texts: list[str]) -> None:
    texts = texts[:: max(1, len(texts) // 5000)]
    signers: dict[str, Callable[[Sequence[str]], object]] = {
        "datasketch": lambda some: list(map(peers.datasketch_signer(HASHES), some)),
        "rensa": lambda some: peers.rensa_signatures(some, HASHES),
        "gaoya": gaoya,
    }
    signers = {name: signers[name] for name in peers.installed(*signers)}
    signers |= {"neardup": ours, "neardup, char 4-shingles": partial(ours, unit="char", size=4)}
    seconds = in_turns({name: partial(_time, sign, texts) for name, sign in signers.items()}, 5)
    for name, taken in seconds.items():
        show(name, f"{len(texts) / taken:9,.0f} documents/s  {taken / seconds['neardup']:5.1f}x the time")

    samples = {script: corpus.generate(3000, script=script, copies=0) for script in corpus.ALPHABETS}
    seconds = in_turns({script: partial(_time, ours, sample) for script, sample in samples.items()}, 7)
    speeds = {script: corpus.size(sample) / seconds[script] for script, sample in samples.items()}
    for script, speed in speeds.items():
        show(f"generated {script} text", f"{speed / 1e6:9.0f} MB/s  {speed / speeds['ASCII']:.2f} of ASCII")


def _time(sign: Callable[[Sequence[str]], object], texts: Sequence[str], _: int) -> float:
    return timed(sign, texts)
