"""Generate texts and documents whose similarity to each other is known. The same arguments give the same result."""

import random

from tests.startup.sitecustomize import untraced


@untraced
def text(seed, words=60):
    """Return random words from a vocabulary so large that the texts of different seeds share no shingle."""
    rng = random.Random(seed)
    return " ".join(f"w{rng.randrange(1_000_000):x}" for _ in range(words))


def edited(original, seed, edits=1):
    """Return the text with `edits` of its words replaced by words that `text` never gives."""
    rng = random.Random(seed)
    words = original.split()
    for position in rng.sample(range(len(words)), edits):
        words[position] = f"e{rng.randrange(1_000_000):x}"
    return " ".join(words)


@untraced
def unrelated(count, prefix="d", words=60):
    """Return documents that match no other. The id seeds the text, so another prefix gives other texts."""
    ids = [f"{prefix}{number}" for number in range(count)]
    return [{"id": document_id, "text": text(document_id, words)} for document_id in ids]


@untraced
def families(count, size, prefix="f"):
    """Return `count` families of `size` near duplicates, with ids such as `f2-0` for member 0 of family 2.

    Any two members of a family have a similarity of at least 0.88, which LSH misses less than once in a million. The
    first members of all families come first, then the second members, and so on.
    """
    originals = [text(f"{prefix}{family}", words=200) for family in range(count)]
    documents = []
    for member in range(size):
        for family, original in enumerate(originals):
            variant = edited(original, seed=f"{family}-{member}", edits=member % 3)
            documents.append({"id": f"{prefix}{family}-{member}", "text": variant})
    return documents


def flood(count, prefix="t"):
    """Return documents that fill in one template and differ only in their last word, so that they crowd its buckets."""
    template = text("template", words=150)
    return [{"id": f"{prefix}{number}", "text": f"{template} order {number}"} for number in range(count)]
