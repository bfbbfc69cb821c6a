"""Say what a `pairs` or `clusters` job could not have found, so that an empty result misleads nobody."""

import math

from neardup.settings.bands import DEFAULT_RECALL
from neardup_app.config import Config
from neardup_app.errors import REFUSALS
from neardup_app.service.jobs.rebuild_settings import RebuildJob, settings_after
from neardup_app.store.collection import Collection


def blind_spots(
    config: Config,
    collection: Collection,
    *,
    threshold: float,
    documents: int,
    crowded_documents: int,
    has_where: bool,
    of_decisions: str | None,
) -> list[str]:
    """Return the sentences that apply, the gravest first. It may plan bands, so it is for the job's thread."""
    sentences = []
    if documents < 2:
        sentences.append(f"{'Only one' if documents else 'No'} document took part, so there was nothing to compare.")
    if has_where:
        sentences.append("Only the documents that `where` selects were compared, and only with each other.")
    if has_where and not documents:
        sentences.append("`where` converts no type, and the cells of a CSV file are stored as strings.")
    if collection.expected_recall(threshold) < max(DEFAULT_RECALL, collection.settings.recall):
        sentences.append(_of_low_recall(config, collection, threshold))
    if crowded_documents:
        sentences.append(_of_crowds(collection, crowded_documents))
    sentences += _of_rules(collection)
    if of_decisions:
        sentences.append(of_decisions)
    if not collection.can_recover_contents:
        sentences.append(
            "The collection stores no text, so similarities are estimates, and a pair just above the threshold may have"
            " been taken for one below it."
        )
    return [*sentences, _of_rewording(collection)]


def _of_low_recall(config: Config, collection: Collection, threshold: float) -> str:
    planned = collection.settings.threshold
    chance = f"a pair of similarity {threshold:g} is found with a chance of"
    chance += f" {_percent(collection.expected_recall(threshold))}"
    if threshold < planned:
        cause = f"The bands were planned for the threshold {planned:g}, so {chance}."
        rebuild, change = RebuildJob(kind="rebuild", threshold=threshold), f"the threshold {threshold:g}"
    else:
        cause = f"With the collection's bands, {chance}."
        rebuild, change = RebuildJob(kind="rebuild", recall=DEFAULT_RECALL), f"the recall {DEFAULT_RECALL:g}"
    try:
        settings_after(collection, rebuild, config.max_hashes)
    except REFUSALS as error:
        if error.code == "text_not_stored":
            return f"{cause} To find such pairs, import the documents into a new collection with {change}."
        return f"{cause} No bands can be planned for {change}, so a rebuild would not find all such pairs either."
    return f"{cause} To find such pairs, rebuild the collection with {change}."


def _percent(chance: float) -> str:
    """Round down, so as never to promise more than is so."""
    return f"{math.floor(round(1000 * chance, 3)) / 10:g}%" if chance >= 0.001 else "almost 0%"


def _of_crowds(collection: Collection, crowded_documents: int) -> str:
    subject = "One document" if crowded_documents == 1 else f"{crowded_documents:,} documents"
    sentence = f"{subject} had too many candidates to check them all, so some matches may be missing."
    if collection.settings.fields:
        return f"{sentence} If a field has few values, move it to `must_agree`, or make another one `required`."
    if collection.layout.stores_content and not collection.measure.sketch_is_content:
        return f"{sentence} If a footer or a template is the cause, rebuild the collection with `boilerplate`."
    return sentence


def _of_rules(collection: Collection) -> list[str]:
    settings, sentences = collection.settings, []
    if settings.scope:
        sentences.append(f"Documents in different scopes, by the field {settings.scope!r}, were not compared.")
    if settings.must_agree:
        names = " or ".join(map(repr, settings.must_agree))
        sentences.append(f"Documents that disagree in {names} were kept apart by `must_agree`, however alike they are.")
    if settings.same_numbers:
        sentences.append("Documents whose numbers differ were kept apart by `same_numbers`, however alike they are.")
    return sentences


def _of_rewording(collection: Collection) -> str:
    has_texts = collection.settings.shingle.unit in ("word", "char") and collection.layout.stores_content
    return (
        "This job does not find a text that was reworded, or a passage that was copied into a longer text."
        f" A `passages` job finds copied passages{'' if has_texts else ', in a collection that stores text'}."
    )
