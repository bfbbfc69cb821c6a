"""Read the MinHash objects of datasketch. They are known by their attributes, so that it need not be imported."""

from typing import Any, Protocol


class MinHash(Protocol):
    """Stands for datasketch's `MinHash` and `LeanMinHash`."""

    @property
    def hashvalues(self) -> Any: ...

    @property
    def seed(self) -> Any: ...


def is_minhash(value: object) -> bool:
    """Return whether a value is a MinHash of any kind, including those that `signature_of` refuses."""
    # The columns of a table or a named tuple are attributes too.
    is_rows = isinstance(value, tuple) or hasattr(value, "iloc")
    return not is_rows and hasattr(value, "hashvalues") and hasattr(value, "seed")


def signature_of(minhash: Any) -> dict[str, Any]:
    """Return the values of a MinHash with its scheme and seed, which the service checks against the collection's.

    The values do not show how they were made, and those of another scheme or seed would silently match nothing.
    """
    # The values of a `bBitMinHash`, which has no length, agree by chance. Those of a `WeightedMinHash` are pairs.
    if not is_minhash(minhash) or not hasattr(minhash, "__len__") or getattr(minhash.hashvalues, "ndim", 1) != 1:
        raise TypeError(f"A signature is a MinHash or a LeanMinHash, and not a {type(minhash).__name__}")
    values = minhash.hashvalues
    seed = minhash.seed
    return {
        "hashvalues": values.tolist() if hasattr(values, "tolist") else list(values),
        "scheme": getattr(minhash, "scheme", "legacy"),  # the only one before datasketch 2.0
        "seed": seed.item() if hasattr(seed, "item") else seed,
    }


def settings_for(signature: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of a collection that takes signatures like this one."""
    return {
        "shingle": {"unit": "signature"},
        "hashes": len(signature["hashvalues"]),
        "signature": {"scheme": signature["scheme"], "seed": signature["seed"]},
    }
