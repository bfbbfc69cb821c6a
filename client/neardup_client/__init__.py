"""Call the neardup service from Python, through `Client` or `AsyncClient`.

The names in `__all__` are public; the modules are private.

A method of either client (`_sync`, `_async`) takes its call from `_calls`, as a generator of `_steps`, and hands it to
its runner (`_sync_runner`, `_async_runner`). Routes, retries and errors are thus written once for both.
`MinHashLSH` (`_lsh`) is built on `Client`.
"""

from neardup_client._async import AsyncClient
from neardup_client._errors import (
    AccessError,
    ConflictError,
    InvalidInputError,
    JobError,
    NeardupError,
    NotFoundError,
    ServiceError,
    TransportError,
)
from neardup_client._file import File
from neardup_client._lsh import MinHashLSH
from neardup_client._results import (
    Added,
    Answer,
    Collection,
    Collections,
    Comparison,
    Decision,
    Document,
    FileWarning,
    FrequentShingles,
    Health,
    Imported,
    ImportSummary,
    Job,
    Match,
    Passage,
    Plan,
    RecordsPreview,
    Source,
    Sources,
    Stats,
    UpdatedMetadata,
)
from neardup_client._sync import Client

__all__ = [
    "AccessError",
    "Added",
    "Answer",
    "AsyncClient",
    "Client",
    "Collection",
    "Collections",
    "Comparison",
    "ConflictError",
    "Decision",
    "Document",
    "File",
    "FileWarning",
    "FrequentShingles",
    "Health",
    "ImportSummary",
    "Imported",
    "InvalidInputError",
    "Job",
    "JobError",
    "Match",
    "MinHashLSH",
    "NeardupError",
    "NotFoundError",
    "Passage",
    "Plan",
    "RecordsPreview",
    "ServiceError",
    "Source",
    "Sources",
    "Stats",
    "TransportError",
    "UpdatedMetadata",
]
