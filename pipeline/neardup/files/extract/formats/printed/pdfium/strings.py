"""Fetch a string from PDFium."""

import ctypes
from typing import Any


def fetch_string(function: Any, *arguments: Any) -> str:
    """Call a function that takes a buffer and its size last, returns the size needed, and writes UTF-16."""
    size = function(*arguments, None, 0)
    buffer = ctypes.create_string_buffer(size)
    function(*arguments, ctypes.cast(buffer, function.argtypes[-2]), size)
    return buffer.raw.decode("utf-16-le", "replace").rstrip("\0")
