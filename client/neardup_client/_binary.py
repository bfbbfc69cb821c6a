"""Make the bytes in a row fit for JSON, so that an image or a digest beside a text does not keep it out."""

import base64
from collections.abc import Sequence
from typing import Any

_MAX_METADATA_BYTES = 32 * 1024
"""The bytes that one row may have as metadata. In Base64 they still fit the service's default limit of 64 KiB."""


class BytesConverter:
    """Converts the bytes of one row as the service does those of a Parquet file: to text if UTF-8, else to Base64.

    Base64 would be no use as content, so there other bytes stay as they are, for the encoder to refuse.
    """

    def __init__(self, id_field: str, content_fields: Sequence[str]) -> None:
        self.left_out: list[str] = []
        """The paths of the values that were too long for metadata, and became None."""
        self._id_path = _comparable(id_field)
        self._content_paths = tuple(map(_comparable, content_fields))
        self._room = _MAX_METADATA_BYTES

    def convert(self, value: Any, path: str = "") -> Any:
        """Convert a value that is otherwise in JSON's types. Its `path` has a dot after each name."""
        if isinstance(value, dict):
            return {key: self.convert(item, f"{path}{key}.") for key, item in value.items()}
        if isinstance(value, list):
            return [self.convert(item, path) for item in value]
        if not isinstance(value, bytes | bytearray):
            return value
        is_content = _comparable(path).startswith(self._content_paths)
        if not is_content and _comparable(path) != self._id_path:
            if len(value) > self._room:
                self.left_out.append(path.removesuffix("."))
                return None
            self._room -= len(value)
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value if is_content else base64.b64encode(value).decode()


def _comparable(path: str) -> str:
    """Return a path in lower case, without the indexes of lists, and with a dot after each name."""
    return "".join(f"{step}." for step in path.casefold().split(".") if step and not step.isdecimal())
