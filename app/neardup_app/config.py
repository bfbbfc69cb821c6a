"""What an operator can set. Each field is a flag of `neardup serve` and a `NEARDUP_*` variable."""

from pathlib import Path
from typing import Literal

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

MIB = 1 << 20


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NEARDUP_", env_ignore_empty=True, hide_input_in_errors=True)

    host: str = Field(default="127.0.0.1", description="address to listen on")
    port: int = Field(default=8000, ge=0, le=65535, description="port to listen on")
    data_dir: Path = Field(default=Path("neardup-data"), description="where the embedded server keeps its data")
    redis_url: str | None = Field(
        default=None, repr=False, description="a Redis server or cluster, in place of the embedded one"
    )
    embedded_max_bytes: int = Field(
        default=0, ge=0, description="memory at which the embedded server refuses writes; 0 for none"
    )
    workers: int = Field(default=1, ge=1, description="API processes")

    api_keys: str = Field(
        default="", repr=False, description="keys, apart by spaces: SECRET[:read|write[:COLLECTION,...]]"
    )
    allow_anonymous: bool = Field(default=False, description="listen beyond loopback although no key is set")
    allowed_hosts: str = Field(
        default="", description="public host names, apart by spaces, to answer to when no key is set"
    )

    redis_timeout: float = Field(default=5, gt=0, description="seconds to wait for Redis")
    wait_replicas: int = Field(default=0, ge=0, description="replicas that must have a write before it is acknowledged")
    prefilter_bytes: int = Field(
        default=256 * MIB, ge=0, description="memory for Bloom filters in each worker; 0 for none"
    )
    prefilter_rate: float = Field(default=0.01, gt=0, le=0.5, description="their target false-positive rate")
    jobs: int = Field(
        default=2, ge=0, description="jobs that each process runs at once; 0 leaves them to `neardup worker`"
    )
    job_ttl_seconds: int = Field(default=86400, ge=1, description="how long a job and its result are kept")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="info logs each request"
    )

    max_document_bytes: int = Field(default=16 * MIB, ge=1, le=1 << 30, description="of a document's text, as UTF-8")
    max_body_bytes: int = Field(
        default=64 * MIB, ge=1, description="of a request, a file or an imported line, unpacked"
    )
    max_import_bytes: int = Field(
        default=16 << 30, ge=1, description="of an import, unpacked; it waits in a temporary file"
    )
    max_reply_bytes: int = Field(default=128 * MIB, ge=1, description="of the matches in the reply to a batch")
    max_id_bytes: int = Field(default=2048, ge=1, le=65535, description="of a document's id")
    max_metadata_bytes: int = Field(default=65536, ge=2, description="of a document's metadata, as JSON")
    max_metadata_depth: int = Field(default=16, ge=1, le=128, description="levels of nesting in metadata")
    max_batch_queries: int = Field(default=1000, ge=1, description="queries in a batch")
    max_delete_ids: int = Field(default=100_000, ge=1, description="ids in one delete")
    max_hashes: int = Field(default=1024, ge=1, le=8192, description="MinHash values a document")
    max_requests: int = Field(default=512, ge=1, description="requests in progress in each worker")
    max_buffered_bytes: int = Field(default=512 * MIB, ge=1, description="request bodies in the memory of each worker")
    max_imports: int = Field(default=4, ge=1, description="imports in progress in each worker")
    body_timeout: float = Field(default=60, gt=0, description="seconds that a request body may stall")
    extract_seconds: float = Field(default=30, gt=0, description="time for reading one file")
    extract_memory_bytes: int = Field(default=1024 * MIB, ge=256 * MIB, description="memory for reading one file")
