"""Word what only one of two documents has."""

from typing import Any


def only_in(side: str, differences: dict[str, Any]) -> str:
    """List the numbers, symbols and words that only the side `a` or `b` has. Those that matter most come first."""
    own = differences[f"only_in_{side}"]
    terms = [*own["numbers"], *own["symbols"], *own["words"]]
    return " ".join([*terms, "…"] if terms and differences["truncated"] else terms)
