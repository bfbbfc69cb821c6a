"""What an operator can set. Each field is a flag of `neardup serve` and a `NEARDUP_*` variable."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

MIB = 1 << 20
GIB = 1 << 30
DEFAULT_PORT = 8000
DEFAULT_WORK_BYTES = GIB


class Config(BaseSettings):
    """Holds the config of one process. A field's description is the `--help` text of its flag."""

    model_config = SettingsConfigDict(env_prefix="NEARDUP_", env_ignore_empty=True, hide_input_in_errors=True)

    # The process and its store
    host: str = Field(default="127.0.0.1", description="the address to listen on")
    port: int = Field(default=DEFAULT_PORT, ge=0, le=65535, description="the port to listen on")
    data_dir: Path = Field(
        default=Path("neardup-data"), description="the folder in which the embedded server keeps its data"
    )
    redis_url: str | None = Field(
        default=None,
        repr=False,
        description="the URL of a Redis server, cluster or Sentinel to use in place of the embedded server",
    )
    embedded_max_bytes: int = Field(
        default=0, ge=0, description="the memory use at which the embedded server refuses writes; 0 sets no limit"
    )
    workers: int = Field(default=1, ge=1, description="the number of processes that serve the API")

    # Access
    api_keys: str = Field(
        default="",
        repr=False,
        description="the API keys, separated by spaces, each as SECRET[:read|write[:COLLECTION,...]]",
    )
    allow_anonymous: bool = Field(
        default=False, description="listen on an address other than loopback even though no API key is set"
    )
    allowed_hosts: str = Field(
        default="", description="the public host names to answer to when no API key is set, separated by spaces"
    )
    cors_origins: str = Field(
        default="", description="the origins whose web pages may call the service, separated by spaces or commas"
    )
    root_path: str = Field(
        default="", description="the path prefix under which a proxy offers the service, such as /neardup"
    )

    # Operation
    redis_timeout: float = Field(default=5, gt=0, description="how many seconds to wait for an answer from Redis")
    wait_replicas: int = Field(
        default=0, ge=0, description="how many replicas must have a write before it is acknowledged"
    )
    prefilter_bytes: int = Field(
        default=256 * MIB, ge=0, description="the memory for Bloom prefilters in each worker; 0 turns them off"
    )
    prefilter_rate: float = Field(
        default=0.01, gt=0, le=0.5, description="the false-positive rate that the Bloom prefilters aim for"
    )
    mirror_bytes: int = Field(
        default=256 * MIB, ge=0, description="the memory in each worker for copies of the shards' logs; 0 keeps none"
    )
    keep_format: bool = Field(
        default=False,
        description="move no collection to format 2, which release 1 cannot read: start no log or anchors in a "
        "collection of format 1, and refuse to give one a setting that release 1 lacks",
    )
    jobs: int = Field(
        default=2, ge=0, description="how many jobs each process runs at once; 0 leaves them to `neardup worker`"
    )
    job_ttl_seconds: int = Field(default=86400, ge=1, description="how many seconds a job and its result are kept")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="the lowest level to log: debug, info, warning or error; info logs each request"
    )

    # Limits
    max_document_bytes: int = Field(
        default=16 * MIB, ge=1, le=GIB, description="the maximum size of a document's text, as UTF-8"
    )
    max_body_bytes: int = Field(
        default=64 * MIB,
        ge=1,
        description="the maximum size of a request body, a file or an imported line, after unpacking",
    )
    max_import_bytes: int = Field(
        default=16 * GIB,
        ge=1,
        description="the maximum size of an import after unpacking; an import waits in a temporary file",
    )
    max_reply_bytes: int = Field(
        default=128 * MIB, ge=1, description="the maximum size of the matches in the reply to a batch"
    )
    max_id_bytes: int = Field(default=2048, ge=1, le=65535, description="the maximum size of a document id")
    max_metadata_bytes: int = Field(
        default=65536, ge=2, description="the maximum size of a document's metadata, as JSON"
    )
    max_metadata_depth: int = Field(
        default=16, ge=1, le=128, description="the maximum depth of nesting in a document's metadata"
    )
    max_batch_queries: int = Field(default=1000, ge=1, description="the maximum number of queries in a batch")
    max_delete_ids: int = Field(
        default=100_000, ge=1, description="the maximum number of document ids in one request to delete"
    )
    max_hashes: int = Field(
        default=1024, ge=1, le=8192, description="the maximum number of MinHash values for each document"
    )
    max_requests: int = Field(
        default=512, ge=1, description="the maximum number of requests in progress in each worker"
    )
    max_buffered_bytes: int = Field(
        default=512 * MIB, ge=1, description="the maximum total size of the request bodies in each worker's memory"
    )
    max_work_bytes: int = Field(
        default=DEFAULT_WORK_BYTES,
        ge=64 * MIB,
        description="the memory in each worker for parsing, signing and comparing large inputs",
    )
    max_imports: int = Field(default=4, ge=1, description="the maximum number of imports in progress in each worker")
    body_timeout: float = Field(
        default=60, gt=0, description="how many seconds a request body may stall before the request is refused"
    )
    extract_seconds: float = Field(
        default=30, gt=0, description="how many seconds it may take to extract the text of one file"
    )
    extract_memory_bytes: int = Field(
        default=GIB,
        ge=256 * MIB,
        description="how much memory it may take to extract the text of one file, or to read a packed or binary import",
    )

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: object) -> object:
        """Ignore `NEARDUP_PORT=tcp://ADDRESS:PORT`, which Kubernetes sets where a Service is named neardup.

        That is where the Service can be reached. It says nothing of the port on which this process should listen.
        """
        is_service_link = isinstance(port, str) and port.startswith(("tcp://", "udp://", "sctp://"))
        return DEFAULT_PORT if is_service_link else port
