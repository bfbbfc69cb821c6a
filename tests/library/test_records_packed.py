"""Compressed files of records, and telling records from one document."""

import bz2
import gc
import gzip
import io
import lzma
import random
import tempfile
import zipfile

import pytest
import zstandard

from neardup.errors import InputError
from neardup.files.compression import COMPRESSIONS, unpack_bytes
from neardup.files.records import read_records, write_kept
from neardup.files.records.detect import records_format

ROWS = [b'{"text": "%b"}\n' % random.Random(seed).randbytes(20).hex().encode() for seed in range(3)]
each_packer = pytest.mark.parametrize("pack", [gzip.compress, zstandard.compress, lzma.compress, bz2.compress])


def count(content, **options):
    return sum(record.error is None for record in read_records(io.BytesIO(content), **options))


@each_packer
def test_all_frames_are_read_and_written_unpacked(pack):
    packed = pack(ROWS[0]) + pack(b"") + bytes(4) + pack(ROWS[1] + ROWS[2])
    assert count(packed, name="wrong.txt") == 3
    output = io.BytesIO()
    write_kept(io.BytesIO(packed), output, lambda index: index != 1)
    assert output.getvalue() == ROWS[0] + ROWS[2]


@each_packer
def test_a_file_cut_short_or_with_a_damaged_later_frame_is_refused(pack):
    first, second = pack(ROWS[0]), pack(ROWS[1])
    for content in [*(first + second[:size] for size in range(1, len(second))), first + b"?" + second[1:]]:
        with pytest.raises(InputError) as raised:
            count(content)
        assert raised.value.code == "damaged_file"


@each_packer
def test_the_unpacked_size_is_bounded(pack):
    content = ROWS[0] * 25_000
    assert unpack_bytes(pack(content), len(content)) == content
    with pytest.raises(InputError, match="more than 1,000 bytes"):
        count(pack(ROWS[0] * 100), max_unpacked_bytes=1000)


def test_zstandard_with_a_long_window_after_a_skippable_frame():
    parameters = zstandard.ZstdCompressionParameters(window_log=31, hash_log=10, chain_log=10)
    compressor = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    assert count(b"P*M\x18\x02\0\0\0ab" + compressor.compress(ROWS[0]) + compressor.flush()) == 1


@pytest.mark.parametrize("compression", COMPRESSIONS, ids=lambda compression: compression.name)
@pytest.mark.parametrize("content", [b"", ROWS[0]])
def test_what_is_written_can_be_read(compression, content):
    output = io.BytesIO()
    with compression.writer(output) as writer:
        writer.write(content)
    assert compression.magic.match(output.getvalue())
    assert unpack_bytes(output.getvalue(), 1000) == content


def test_no_temporary_file_stays_open(monkeypatch):
    files = []
    make = tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: files.append(make()) or files[-1])
    packed = gzip.compress(b"".join(ROWS))
    finished = read_records(io.BytesIO(packed))
    list(finished)
    read_records(io.BytesIO(packed))
    next(iter(read_records(io.BytesIO(packed))))
    with pytest.raises(InputError):
        count(gzip.compress(b"%PDF-1.4"))
    gc.collect()
    assert [file.closed for file in files] == [True] * 4


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        (ROWS[0] + ROWS[1], None, "ndjson"),
        ((ROWS[0] + ROWS[1]).decode().encode("utf-16"), "a.txt", "ndjson"),
        (ROWS[0], "a.jsonl.zst", "ndjson"),
        (ROWS[0], None, None),
        (b'[{"text": "a"}]', None, "json"),
        (b'{\n"port": 80\n}', "settings.json", None),
        (b'{\n"cells": [{"cell_type": "code"}], "nbformat": 4}', "a.json", None),
        (b"id,text\n1,a", "a.csv", "csv"),
        (b"<!DOCTYPE html><p>Not found, sorry", "a.csv", None),
        (b"Dear Ann, hello\nYours, Bo", None, None),
        (b"[1] A footnote", None, None),
        (b"From a@b Mon Jan  5 10:00:00 2026\nFrom: a@b\n\nHello\n", None, None),
        (b"From a@b Mon Jan  5 10:00:00 2026\nFrom: a@b\n\nHello\n" * 2, None, "mbox"),
        (b"<rss><channel></channel></rss>", "a.xml", "rss"),
        (b"<feed><product/></feed>", "a.xml", None),
    ],
)
def test_records_are_told_from_one_document(content, name, expected):
    assert records_format(content, name, None) == expected


@pytest.mark.parametrize("compression", COMPRESSIONS, ids=lambda each: each.name)
def test_a_zip_such_as_a_workbook_can_be_written_compressed(compression):
    packed = io.BytesIO()
    with compression.writer(packed) as output, zipfile.ZipFile(output, "w") as archive:
        archive.writestr("a", "one")
        archive.writestr("b", "two")
    with zipfile.ZipFile(io.BytesIO(unpack_bytes(packed.getvalue(), 1000))) as archive:
        assert [archive.read(name) for name in "ab"] == [b"one", b"two"]
