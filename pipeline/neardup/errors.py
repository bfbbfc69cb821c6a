"""The exceptions that the library raises for input it cannot use, and wording that their messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be used. `code` is stable and meant for programs; `detail` names the cause and the cure."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class MalformedValueError(InputError):
    """A field has a type or a range that is wrong under any settings, such as a number given as `text`."""


class UnreadableFileError(InputError):
    """A file has no usable text. Its `digest`, a hash of its bytes, still shows whether another file is the same."""

    def __init__(self, code: str, detail: str, digest: bytes) -> None:
        super().__init__(code, detail)
        self.digest = digest


def describe_unknown_name(name: str, known: Iterable[str]) -> str:
    """Say that a field's name is unknown, and suggest the nearest known one.

    >>> describe_unknown_name("treshold", ["recall", "threshold"])
    "'treshold' is unknown. Did you mean 'threshold'?"
    """
    name, known = name[:100], list(known)
    if nearest := difflib.get_close_matches(name, known, n=1):
        return f"{name!r} is unknown. Did you mean {nearest[0]!r}?"
    return f"{name!r} is unknown. Known are: {', '.join(known) or 'none'}."


def describe_json_type(value: object) -> str:
    """Name a value's type as JSON does, with its article."""
    names = {dict: "an object", list: "an array", str: "a string", bool: "a boolean", type(None): "null"}
    return names.get(type(value), "a number")


class FailedAllocationError(InputError):
    """A parser asked for more memory than it could get. Only that file is lost, unlike with a plain MemoryError."""

    def __init__(self, kind_of_file: str) -> None:
        super().__init__("too_large", f"Reading the {kind_of_file} file takes more memory than there is. Split it.")
