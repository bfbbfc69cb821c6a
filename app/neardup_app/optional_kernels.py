"""Warm up the kernels that a collection with the default settings never calls, in parts that can be had separately."""

from typing import get_args

import numpy as np

from neardup.clusters.clustering import Clustering
from neardup.clusters.documents import DocumentsInMemory
from neardup.compare import compare_texts
from neardup.explain.differences import differences
from neardup.explain.evidence import evidence_in_pairs, evidence_in_texts
from neardup.lsh.banding import Signed, sign
from neardup.measures.protocol import Measure
from neardup.rules.facts import rows_conflict
from neardup.settings.building import measure_for, rules_for
from neardup.settings.models import FieldRequest, SettingsRequest
from neardup.settings.names import Ignored
from neardup.settings.resolve import resolve

TEXT = " ".join(f"word{number}" for number in range(200))
EDITED_TEXT = TEXT.replace("word10 ", "").replace("word150", "edited")
_RICH_TEXT = f"<p>Café: 1 - 2</p> {TEXT}"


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
    """Cluster two documents by each method."""
    for method in ("pivot", "components"):
        list(Clustering(measure, DocumentsInMemory(measure, signed), np.arange(2), 0.5, method, central=True).steps())
