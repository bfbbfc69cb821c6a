"""Turn the arguments of a call into the fields and options of its request."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from neardup_client._codec import encode, without_none
from neardup_client._file import File, name_of
from neardup_client._minhash import MinHash, is_minhash, signature_of

Tokens = Iterable[str | int]
Signature = MinHash | Iterable[int] | Mapping[str, Any]
Where = Mapping[str, Any]

_LIST_OPTIONS = ("ignore", "must_agree", "boilerplate_text", "include")


def reading_options(html: str, attachments: bool, ocr: bool) -> dict[str, Any]:
    """Return the options that differ from the defaults. An older service refuses those that it does not know."""
    return without_none(html=None if html == "main" else html, attachments=attachments or None, ocr=ocr or None)


def where_option(where: Where | None) -> dict[str, str]:
    """Return `where` for a query string."""
    return {} if where is None else {"where": encode(where).decode()}


@contextmanager
def file_part(path: str | os.PathLike[str]) -> Iterator[tuple[str | None, BinaryIO, str]]:
    """Open a file as a part of a form. httpx reads it as it sends, and from its start for each retry."""
    with Path(path).open("rb") as file:
        yield name_of(File(path)), file, "application/octet-stream"


def as_list(values: Iterable[str] | None) -> list[str] | None:
    """Return any strings as a list. One string stands for itself, not for its characters."""
    if values is None:
        return None
    return [values] if isinstance(values, str) else list(values)


def with_lists(options: Any) -> Any:
    """Let each option that takes a list take one string, or any iterable. What is faulty is left to the service."""
    if not isinstance(options, Mapping) or options.keys().isdisjoint(_LIST_OPTIONS):
        return options
    lists = {name: as_list(options[name]) for name in _LIST_OPTIONS if isinstance(options.get(name), Iterable)}
    return {**options, **lists}


def batches(values: Iterable[Any], size: int) -> Iterator[list[Any]]:
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch


def refuse_one_string(values: Iterable[Any], name: str) -> None:
    """Raise `TypeError` for a string, which would otherwise be taken as its characters."""
    if isinstance(values, str | bytes):
        raise TypeError(f"`{name}` takes several values, not one string. Put it in a list.")


def content_fields(tokens: Tokens | None, signature: Signature | None) -> dict[str, Any]:
    """Return the fields `tokens` and `signature`, with any iterable turned into a list."""
    if tokens is not None:
        refuse_one_string(tokens, "tokens")
        tokens = list(tokens)
    if is_minhash(signature):
        signature = signature_of(signature)
    elif isinstance(signature, Iterable) and not isinstance(signature, Mapping):
        signature = list(signature)
    return {"tokens": tokens, "signature": signature}


def query_fields(query: str | MinHash | Mapping[str, Any]) -> Any:
    """Return one query of a batch as the service takes it."""
    if isinstance(query, str):
        return {"text": query}
    return {"signature": signature_of(query)} if is_minhash(query) else with_lists(query)
