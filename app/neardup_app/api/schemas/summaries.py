"""The summaries of `pairs` and `clusters` jobs."""

from pydantic import BaseModel, Field

from neardup.settings.models import SettingsRequest

_SINCE_RELEASE_2 = "It is absent only if release 1 ran the job."


class _Summary(BaseModel):
    documents: int = Field(description="This many documents took part.")
    threshold: float
    expected_recall: float = Field(
        description="A pair exactly at the threshold is found with this chance. "
        "It is lowered by the share of `crowded_documents`."
    )
    crowded_documents: int = Field(description="This many documents had too many candidates to check them all.")
    decisions: int | None = Field(default=None, description=f"This many decisions were applied. {_SINCE_RELEASE_2}")
    blind_spots: list[str] | None = Field(
        default=None, description=f"These sentences say what the job could not have found. {_SINCE_RELEASE_2}"
    )


class PairsSummary(_Summary):
    """Sums up a `pairs` job."""

    pairs: int
    max_candidates: int


class Advice(BaseModel):
    """Suggests a change of settings, from what the job has seen."""

    code: str = Field(description="It names the subject, such as `numbers`, `markup` or `boilerplate`.")
    detail: str
    settings: SettingsRequest = Field(description="Give these to a rebuild to follow the advice.")
    count: int | None = Field(description="It concerns this many duplicates. Advice from a sample has no count.")


class ClustersSummary(_Summary):
    """Sums up a `clusters` job."""

    clusters: int
    duplicates: int
    advice: list[Advice] | None = Field(default=None, description=_SINCE_RELEASE_2)
