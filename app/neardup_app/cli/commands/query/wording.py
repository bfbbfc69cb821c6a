"""Word what the answers to one text and to a file of records have in common."""

from typing import TYPE_CHECKING

from neardup_app.cli.display import warn

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Match

TRUNCATED = "There were too many candidates to verify, so a better match may be hidden."

_WARN_BELOW_RECALL = 0.9


def similarity_of(match: "Match") -> str:
    """Return the similarity, after a tilde if it is an estimate."""
    return f"{'' if match.exact else '~'}{match.similarity:.3f}"


def warn_of_low_recall(expected_recall: float) -> None:
    if expected_recall < _WARN_BELOW_RECALL:
        warn(f"The index finds only {expected_recall:.0%} of the documents that are right at this threshold.")
