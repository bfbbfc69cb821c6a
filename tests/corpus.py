"""Seeded texts with a known likeness."""

import random


def text(seed, words=60):
    rng = random.Random(seed)
    return " ".join(f"w{rng.randrange(1_000_000):x}" for _ in range(words))


def edited(original, seed, edits=1):
    rng, words = random.Random(seed), original.split()
    for place in rng.sample(range(len(words)), edits):
        words[place] = f"e{rng.randrange(1_000_000):x}"
    return " ".join(words)


def unrelated(count, prefix="d", words=60):
    return [{"id": f"{prefix}{number}", "text": text(f"{prefix}{number}", words)} for number in range(count)]


def families(count, size, prefix="f"):
    """Groups of variants, each two at least 0.88 alike, which LSH misses less than once in a million."""
    originals = [text(f"{prefix}{family}", 200) for family in range(count)]
    return [
        {"id": f"{prefix}{family}-{member}", "text": edited(original, f"{family}-{member}", member % 3)}
        for member in range(size)
        for family, original in enumerate(originals)
    ]


def flood(count, prefix="t"):
    template = text("template", 150)
    return [{"id": f"{prefix}{number}", "text": f"{template} order {number}"} for number in range(count)]
