import random
from pathlib import Path


def text(seed, words=60):
    """Return random words, so that the texts of different seeds share no shingle."""
    generator = random.Random(seed)
    return " ".join(f"w{generator.randrange(10**6)}" for _ in range(words))


def write(name, content):
    """Write a string or bytes to a file, creating its folders."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
