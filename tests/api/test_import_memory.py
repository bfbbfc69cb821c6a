"""A small file that would take much memory to read is refused, and a single such record is refused alone."""

import io

import pyarrow as pa
import pyarrow.feather
import zstandard

from tests.api.file_samples import JSON_LINES
from tests.servers import lines, refusal


def test_a_window_beyond_the_limit_is_refused(service, path):
    packer = zstandard.ZstdCompressor(compression_params=zstandard.ZstdCompressionParameters(window_log=31))
    frame = packer.compressobj()
    reply = service.post(f"{path}/import", content=frame.compress(JSON_LINES) + frame.flush())
    assert refusal(reply) == (413, "too_large")
    assert "--extract-memory-bytes" in reply.json()["detail"]


def test_a_row_with_too_many_values_is_refused_alone(service, path):
    file = io.BytesIO()
    nulls = pa.ListArray.from_arrays([0, 300_000, 300_001], pa.nulls(300_001))
    pyarrow.feather.write_feather(pa.table({"text": ["one two", "three"], "nulls": nulls}), file)
    refused, stored = lines(service.post(f"{path}/import", content=file.getvalue()))
    assert "values" in refused["detail"]
    assert (refused["code"], stored["status"], stored["line"]) == ("too_large", "created", 2)


def test_a_deeply_nested_record_is_refused_alone(service, path):
    deep = b'{"text": "one", "metadata": {"a": %b%b}}\n' % (b"[" * 1000, b"]" * 1000)
    results = lines(service.post(f"{path}/import", content=zstandard.compress(deep + JSON_LINES)))
    assert [result["status"] for result in results] == ["error", "created", "created"]
