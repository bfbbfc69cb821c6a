"""Turn the blocks of `line_files.line_blocks` into documents, or straight into their ids and texts."""

from collections.abc import Iterator

import numpy as np

from neardup.errors import InputError
from neardup.files.records.bulk.spans import TEXT_END, TEXT_START, TextSpans
from neardup.files.records.fields import Fields
from neardup.files.records.formats.json_files import lines
from neardup.files.records.json_objects import object_parser
from neardup.files.records.record import MAX_LINE_BYTES, Document, too_large
from neardup.kernels.arrays import U8, Flags, Ints

_LINES_AT_ONCE = 8192
_LINE_FEED, _RETURN = b"\n\r"
_START_OF_BYTE_ORDER_MARK = 0xEF
_MAY_BE_BLANK = np.zeros(256, np.bool_)
_MAY_BE_BLANK[list(lines.BLANK_CHARACTERS.encode())] = True


class LineParser:
    def __init__(self, format: str, fields: Fields) -> None:
        """`format` is what `line_files.line_format` returned."""
        self._is_json = format != lines.FORMAT.name
        self._parse = object_parser(fields) if self._is_json else lines.text_parser(fields)
        self._needs_id = bool(fields.id)
        self._keys = [fields.id or "id", *(fields.texts or ["text"])]
        are_plain_keys = all("." not in key and key.isprintable() for key in self._keys)
        is_one_text = len(self._keys) == len(set(self._keys)) == 2
        self.has_text_spans = are_plain_keys and is_one_text and not fields.wanted.names
        """Whether `text_spans` can be used with these fields."""

    def document(self, raw: bytes) -> Document | InputError | None:
        """Return the document of one line, or its fault, or None if it is blank."""
        if len(raw) > MAX_LINE_BYTES and len(lines.without_line_end(raw)) > MAX_LINE_BYTES:
            return too_large(MAX_LINE_BYTES)
        try:
            return self._parse(raw)
        except InputError as error:
            return None if lines.is_blank(raw) else error.with_traceback(None)

    def text_spans(self, block: bytes) -> Iterator[TextSpans]:
        """Yield all the lines of a block, some at a time."""
        for values, spans, bounds, is_unusual in self._scan_json(block) if self._is_json else _scan_plain(block):
            unusual = np.flatnonzero(is_unusual | (np.diff(bounds) > MAX_LINE_BYTES))
            places = zip(bounds[unusual].tolist(), bounds[unusual + 1].tolist(), strict=True)
            yield TextSpans(values, spans, unusual, [self.document(block[start:end]) for start, end in places])

    def _scan_json(self, block: bytes) -> Iterator[tuple[U8, Ints, Ints, Flags]]:
        from neardup.files.records.bulk import json_scan  # late, so that a small file does without it

        ending = b"" if block.endswith(b"\n") else b"\n"
        padded = np.frombuffer(b"".join((block, ending, bytes(json_scan.PADDING))), np.uint8)
        id_key, text_key = (np.frombuffer(key.encode(), np.uint8) for key in self._keys)
        values = np.empty(len(padded), np.uint8)
        start = 0
        while start < len(block):
            spans, bounds = np.empty((_LINES_AT_ONCE, 4), np.int64), np.empty(_LINES_AT_ONCE + 1, np.int64)
            count = json_scan.scan_lines(padded, start, id_key, text_key, self._needs_id, values, spans, bounds)
            start = int(bounds[count])
            yield values, spans[:count], bounds[: count + 1], spans[:count, TEXT_START] == json_scan.UNSURE


def _scan_plain(block: bytes) -> Iterator[tuple[U8, Ints, Ints, Flags]]:
    if not block:
        return
    values = np.frombuffer(block if block.endswith(b"\n") else block + b"\n", np.uint8)
    all_bounds = np.concatenate(([0], np.flatnonzero(values == _LINE_FEED) + 1))
    for first in range(0, len(all_bounds) - 1, _LINES_AT_ONCE):
        bounds = all_bounds[first : first + _LINES_AT_ONCE + 1]
        starts, ends = bounds[:-1], bounds[1:] - 1
        ends -= values[ends - 1] == _RETURN
        spans = np.zeros((len(starts), 4), np.int64)
        spans[:, TEXT_START], spans[:, TEXT_END] = starts, ends
        may_be_blank = (ends <= starts) | (_MAY_BE_BLANK[values[starts]] & _MAY_BE_BLANK[values[ends - 1]])
        yield values, spans, bounds, may_be_blank | (values[starts] == _START_OF_BYTE_ORDER_MARK)
