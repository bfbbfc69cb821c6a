"""Say what a comparison of many texts could not have found, so that no result passes for proof that nobody copied."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from neardup.passages.many.common import MAX_HOLDERS
from neardup.passages.many.ignoring import IGNORED_RUN_WORDS
from neardup.passages.many.results import CommonPassage
from neardup.passages.winnow import GUARANTEED_WORDS

MIN_SHARED_WORDS = 8
"""A text with fewer words is paired only with its exact copies."""

_NAMES_SHOWN = 5
_MAX_NAME_CHARACTERS = 100


@dataclass
class Omissions:
    """What one comparison has left out so far."""

    text_count: int
    min_share: float
    max_passages: int
    has_boilerplate: bool
    has_common_text: bool = False
    doubtful: CommonPassage | None = None
    aligned_every_pair: bool = True
    crowded: int = 0
    below_min_share: int = 0
    dropped: int = 0
    largest_dropped_share: float = 0
    wordless: list[Hashable] = field(default_factory=list)
    short: list[Hashable] = field(default_factory=list)

    def note_lengths(self, names: Sequence[Hashable], word_counts: Sequence[int]) -> None:
        for name, word_count in zip(names, word_counts, strict=True):
            if word_count == 0:
                self.wordless.append(name)
            elif word_count < MIN_SHARED_WORDS:
                self.short.append(name)

    def sentences(self) -> list[str]:
        """Return what holds for every comparison, and then what holds for this one."""
        if self.text_count < 2:
            return [f"Nothing was compared: that takes two documents, and there {_there_are(self.text_count)}."]
        sentences = [
            f"The {self.text_count:,} documents were compared only with each other. What just one of them took from "
            "elsewhere, such as a book or the web, is not found.",
            f"A shared run of {GUARANTEED_WORDS} words is found. Shorter and reworded passages may be missed, and "
            "summaries, thorough paraphrases and versions in another language mostly are.",
        ]
        if not self.aligned_every_pair:
            sentences.append(
                "There is too much text to align every pair. Only those that share such a run or several rare phrases "
                "were aligned, so more of the reworded passages are missed."
            )
        if self.has_boilerplate:
            sentences.append("The text that was given as boilerplate was ignored.")
        if self.has_common_text:
            sentences.append(
                f"Runs of {IGNORED_RUN_WORDS} words or more that most of the documents hold, or over {MAX_HOLDERS} of "
                "them, were ignored as common text. If so many copied one source, that is not among the pairs."
            )
        if self.doubtful:
            sentences.append(
                f"{self.doubtful.documents:,} documents hold “{' '.join(self.doubtful.text.split())}…”, which was "
                "counted. A copied source cannot be told from a quoted question. If it is the question, give its "
                "text to be ignored."
            )
        if self.crowded:
            sentences.append(
                f"{self.crowded:,} documents hold a run that over {MAX_HOLDERS} hold. For that run, each was paired "
                "only with the first of them."
            )
        if self.wordless:
            sentences.append(f"Not compared, for lack of words: {_listed(self.wordless)}.")
        if self.short:
            sentences.append(
                f"Matched only with exact copies, for having under {MIN_SHARED_WORDS} words that count: "
                f"{_listed(self.short)}."
            )
        if self.below_min_share:
            sentences.append(
                f"Left out for a share below {100 * self.min_share:g}% on both sides: {_pairs(self.below_min_share)}."
            )
        if self.dropped:
            sentences.append(
                f"Left out because a result holds at most {self.max_passages:,} passages: {_pairs(self.dropped)}, with "
                f"shares of up to {self.largest_dropped_share:.0%}."
            )
        return sentences


def _there_are(text_count: int) -> str:
    return "is one" if text_count else "are none"


def _pairs(count: int) -> str:
    return "1 pair" if count == 1 else f"{count:,} pairs"


def _listed(names: Sequence[Hashable]) -> str:
    shown = ", ".join(f"“{str(name)[:_MAX_NAME_CHARACTERS]}”" for name in names[:_NAMES_SHOWN])
    return shown if len(names) <= _NAMES_SHOWN else f"{shown} and {len(names) - _NAMES_SHOWN:,} more"
