"""What a run is asked to find, and how its documents are signed."""

from dataclasses import dataclass, field

import numpy as np

from neardup.batch.rows import Rows, Table
from neardup.clusters import anchoring
from neardup.clusters.decisions import Decided
from neardup.kernels.arrays import Ints
from neardup.lsh.banding import Signed, key_count, sign
from neardup.metadata.keeping import Keep, Method
from neardup.settings.building import measure_for, rules_for
from neardup.settings.models import CollectionSettings, SettingsRequest
from neardup.text.boilerplate import Boilerplate

_PART_BYTES = 1 << 20
_PART_KEYS = 64 * 1024


@dataclass(frozen=True, kw_only=True)
class Request:
    settings: CollectionSettings
    threshold: float
    keep: Keep
    method: Method = "pivot"
    learn_boilerplate: bool = False
    contained: bool = False
    """Whether a text that lies inside another counts as a match."""
    named_fields: tuple[str, ...] = ()
    """Metadata fields that the user named. It is an error if no document has one of them."""
    groups_include: tuple[str, ...] | None = None
    """What `Findings.groups` explains of each duplicate. With None, there is no list of groups."""
    report_include: tuple[str, ...] | None = None
    """The same for `Findings.duplicates_in_order`."""
    decided: Decided | None = field(default=None, repr=False)
    """What reviewers have settled. It is set once positions are known, and only for a run that cannot resume."""

    def decided_keepers(self, table: Table) -> Ints | None:
        """Return what `Decided.keeper_rows` does for the rows of a batch."""
        return None if self.decided is None else self.decided.keeper_rows(table["position"])


def named_fields(asked: SettingsRequest, keep: Keep) -> tuple[str, ...]:
    """List the metadata fields that the user named, and that do not merely come with a preset."""
    names = [*(asked.fields or ()), *(asked.must_agree or ()), keep.field]
    return tuple(name for name in dict.fromkeys(names) if name and name != "text")


class Signer:
    """Signs rows that hold their content. The service's jobs have one for rows whose keys are stored."""

    has_contents = True

    def __init__(self, settings: CollectionSettings, learnt: Boilerplate | None = None) -> None:
        self.measure = measure_for(settings, learnt)
        self.rules = rules_for(settings, self.measure)
        self.key_count = key_count(self.measure, settings.plan)
        self._plan = settings.plan

    def sign(self, rows: Rows) -> Signed:
        """Sign rows that `complete` has returned."""
        contents = rows.contents()
        facts = self.rules.facts([each.labels for each in rows.extras()], contents) if self.rules else None
        return sign(contents, self.measure, self._plan, facts)

    def sign_as_read(self, rows: Rows) -> Signed:
        """Sign rows as they were read. Only the keys and the facts are needed, and the features if they are at hand."""
        return self.sign(rows)

    def complete(self, rows: Rows) -> Rows:
        """Load what is missing of the rows that are to be compared. A row that has gone meanwhile may be left out."""
        return rows

    def in_parts(self, rows: Rows) -> list[Rows]:
        """Cut rows into parts whose signing takes little memory, and fits the processor's cache."""
        return list(rows.parts(_PART_BYTES, max(1, _PART_KEYS // self.key_count)))

    def sign_all(self, rows: Rows) -> Signed:
        return Signed.concatenate([self.sign(part) for part in self.in_parts(rows) or [rows]])

    def weights(self, rows: Rows, signed: Signed) -> Ints:
        """Estimate the bytes that comparing each document takes. Much is held twice for a while."""
        sizes = rows.table["size"].astype(np.int64)
        if signed.features is not None:
            feature_bytes = signed.features.sizes() * signed.features.values.itemsize
        else:
            feature_bytes = 8 * sizes * self.has_contents  # one shingle for each byte, at most
        own_bytes = sizes + rows.table["id_bytes"] + rows.table["extras_bytes"]
        weights: Ints = 2 * feature_bytes + 2 * own_bytes + 32 * self.key_count + 2 * self.measure.sketch_bytes + 300
        weights += anchoring.BYTES_PER_DOCUMENT * self.has_contents
        return weights
