"""Guess how much metadata some documents or queries bring, where the settings make work of it."""

from collections.abc import Iterable

_TYPICAL_BYTES_PER_ITEM = 256


def approximate_metadata_bytes(all_metadata: Iterable[object]) -> int:
    """Look only at the top level of each, which has not been checked yet, so that the guess itself is quick."""
    size = 0
    for metadata in all_metadata:
        if isinstance(metadata, dict):
            for value in metadata.values():
                if isinstance(value, str):
                    size += len(value)
                elif isinstance(value, dict | list):
                    size += _TYPICAL_BYTES_PER_ITEM * len(value)
    return size
