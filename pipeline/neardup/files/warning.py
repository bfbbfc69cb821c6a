"""What a reader says about a file that it could read, but whose result may mislead."""

from typing import NamedTuple


class FileWarning(NamedTuple):
    code: str
    """Stable, and meant for programs."""
    detail: str
    """The cause and the cure, for people."""
