"""Time how quickly texts become MinHash signatures of 128 hashes, on one thread."""

from collections.abc import Sequence

from benchmarks import corpus, peers
from benchmarks.timing import medians_in_turns, repeated, show
from neardup.sketches.minhash import minhash
from neardup.text.options import PLAIN, TextOptions
from neardup.text.shingles import TextUnit, shingle_texts

HASHES = 128
BATCH_SIZE = 1000
SAMPLE_SIZE = 5000
TEXTS_PER_SCRIPT = 3000
OPTIONS = {
    "plain": PLAIN,
    "accents": TextOptions(ignore_accents=True),
    "symbols": TextOptions(symbols=True),
    "markup, urls and quotes": TextOptions(ignore_markup=True, ignore_urls=True, ignore_quotes=True),
}


def run(texts: list[str]) -> None:
    stride = max(1, len(texts) // SAMPLE_SIZE)
    _compare_with_peers(texts[::stride])
    _compare_scripts()
    _compare_options()


def _compare_with_peers(texts: list[str]) -> None:
    peer_signers = {"datasketch": _sign_with_datasketch, "rensa": _sign_with_rensa, "gaoya": _sign_with_gaoya}
    measurements = {name: repeated(peer_signers[name], texts) for name in peers.installed(*peer_signers)}
    measurements["neardup"] = repeated(_sign_with_neardup, texts)
    measurements["neardup, char 4-shingles"] = repeated(_sign_with_neardup, texts, unit="char", size=4)
    seconds = medians_in_turns(measurements, rounds=5)
    for name, taken in seconds.items():
        show(name, f"{len(texts) / taken:9,.0f} documents/s  {taken / seconds['neardup']:5.1f}x the time")


def _compare_scripts() -> None:
    """Print neardup's speed on generated text in each writing system."""
    samples = {
        script: corpus.generate(TEXTS_PER_SCRIPT, script=script, duplicate_share=0) for script in corpus.ALPHABETS
    }
    measurements = {script: repeated(_sign_with_neardup, texts) for script, texts in samples.items()}
    seconds = medians_in_turns(measurements, rounds=7)
    speeds = {script: corpus.total_bytes(texts) / seconds[script] for script, texts in samples.items()}
    for script, speed in speeds.items():
        show(f"generated {script} text", f"{speed / 1e6:9.0f} MB/s  {speed / speeds['ASCII']:.2f} of ASCII")


def _compare_options() -> None:
    """Print the speed of each option as a share of the speed without it, on generated text."""
    for script in corpus.ALPHABETS:
        texts = corpus.generate(BATCH_SIZE, script=script, duplicate_share=0)
        measurements = {name: repeated(_sign_with_neardup, texts, options=each) for name, each in OPTIONS.items()}
        seconds = medians_in_turns(measurements, rounds=7)
        plain = seconds.pop("plain")
        show(f"options, {script} text", "  ".join(f"{name} {plain / taken:.2f}" for name, taken in seconds.items()))


def _sign_with_neardup(
    texts: Sequence[str], unit: TextUnit = "word", size: int = 3, options: TextOptions = PLAIN
) -> None:
    for start in range(0, len(texts), BATCH_SIZE):
        contents = [text.encode() for text in texts[start : start + BATCH_SIZE]]
        minhash(shingle_texts(contents, unit, size, options).sets, HASHES)


def _sign_with_datasketch(texts: Sequence[str]) -> object:
    sign = peers.datasketch_signer(HASHES)
    return [sign(text) for text in texts]


def _sign_with_rensa(texts: Sequence[str]) -> object:
    return peers.rensa_signatures(texts, HASHES)


def _sign_with_gaoya(texts: Sequence[str]) -> None:
    """Insert the texts into an index, since gaoya has no call that only signs. One band keeps that index cheapest."""
    index = peers.gaoya_index(bands=1, rows=HASHES)
    for number, text in enumerate(texts):
        index.insert_document(number, text)
