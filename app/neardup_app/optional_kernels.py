"""Load the kernels that the default settings never call, each part when it is first needed.

They take twice as long to compile as the others, so a service does not wait for them before it is ready.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future
from typing import get_args

import numpy as np

from neardup.clusters.anchoring import find_anchors
from neardup.clusters.clustering import Clustering
from neardup.clusters.documents import DocumentsInMemory
from neardup.compare import compare_texts
from neardup.explain.differences import differences
from neardup.explain.evidence import evidence_in_pairs, evidence_in_texts
from neardup.lsh.banding import Signed, sign
from neardup.lsh.local_index import LocalIndex
from neardup.measures.protocol import Measure
from neardup.rules.facts import rows_conflict
from neardup.settings.building import measure_for, rules_for, text_options
from neardup.settings.models import CollectionSettings, FieldRequest, SettingsRequest
from neardup.settings.names import Ignored
from neardup.settings.resolve import resolve

TEXT = " ".join(f"word{number}" for number in range(200))
EDITED_TEXT = TEXT.replace("word10 ", "").replace("word150", "edited")
_RICH_TEXT = f"<p>Café: 1 - 2</p> {TEXT}"

_loads: dict[Callable[[], None], Future[None]] = {}

log = logging.getLogger(__name__)


async def load_for(settings: CollectionSettings) -> None:
    """Wait for the kernels of a collection. Small work runs on the event loop, where nothing may be compiled."""
    others = settings.symbols or settings.same_numbers or settings.named_fields or settings.boilerplate_text
    await load_for_options(settings.ignore, has_others=bool(others))


async def load_for_options(ignore: Collection[Ignored], *, has_others: bool) -> None:
    if ignore or has_others:
        await load(warm_up_settings)
    if text_options(ignore, symbols=False).cleans:
        await load(warm_up_cleaning)


async def load(part: Callable[[], None]) -> None:
    """Run a part of the warm-up once, in a daemon thread, so that it holds up neither a lane nor the process's end."""
    done = _loads.get(part)
    if done is None:
        done = _loads[part] = Future()
        done.set_running_or_notify_cancel()  # so that a waiter who is cancelled does not cancel it for the others
        threading.Thread(target=_run, args=(part, done), name="compile", daemon=True).start()
    if not done.done():
        await asyncio.wrap_future(done)


def _run(part: Callable[[], None], done: Future[None]) -> None:
    log.info("loading more kernels; their first use compiles them, which can take a minute")
    try:
        part()
    except Exception as error:
        del _loads[part]  # the next request tries again
        done.set_exception(error)
    else:
        done.set_result(None)


def warm_up_settings() -> None:
    """Cover fields, rules, and the text options that need no cleaning."""
    compare_texts(_RICH_TEXT, EDITED_TEXT, ignore=["accents", "spaces"], unit="char", symbols=True, same_numbers=True)

    fields = {"title": FieldRequest(), "author": FieldRequest()}
    settings = resolve(SettingsRequest(fields=fields, must_agree=["year"], scope="tenant", same_numbers=True))
    measure = measure_for(settings)
    rules = rules_for(settings, measure)
    metadata = {"title": TEXT, "year": "2026", "tenant": "a"}
    contents = [measure.parse({"metadata": metadata}), measure.parse({"metadata": {"title": EDITED_TEXT}})]
    facts = rules.facts([rules.labels(metadata)] * 2, contents)
    cluster(measure, sign(contents, measure, settings.plan, facts))
    rows_conflict(*facts.row_bytes())


def warm_up_cleaning() -> None:
    """Cover ignoring markup, web addresses and quotes, which takes the longest to compile."""
    compare_texts(_RICH_TEXT, EDITED_TEXT, ignore=get_args(Ignored), unit="char")


def warm_up_explaining() -> None:
    """Cover differences and advice."""
    differences(_RICH_TEXT, EDITED_TEXT)
    settings = resolve(SettingsRequest())
    evidence_in_texts(settings, [f"{_RICH_TEXT} {number}".encode() for number in range(4)])
    evidence_in_pairs(settings, [b"1 + 2", b"1 + 2"], [b"1 - 2", b"1 + 3"])


def cluster(measure: Measure, signed: Signed) -> None:
    """Cluster two documents by each method, and as a write does with a crowded batch."""
    find_anchors(measure, DocumentsInMemory(measure, signed), 2, np.arange(2), bucket_cap=0)
    index = LocalIndex(measure, signed, 0.5)
    index.add(np.arange(2))
    index.remove(0)
    for method in ("pivot", "components"):
        list(Clustering(measure, DocumentsInMemory(measure, signed), np.arange(2), 0.5, method, central=True).steps())
