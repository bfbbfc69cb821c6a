"""Make MinHashes for tests."""

from datasketch import MinHash


def minhash(start, stop=None, **options):
    """Return the MinHash of a range of numbers, by default 100 long."""
    result = MinHash(**options)
    result.update_batch([b"%d" % number for number in range(start, start + 100 if stop is None else stop)])
    return result
