"""The units `word` and `char`: a text is the set of its runs of words or characters. Its content is UTF-8."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from neardup.errors import MalformedValueError, describe_json_type
from neardup.kernels.arrays import U64
from neardup.measures.jaccard import ShingleMeasure
from neardup.text.options import PLAIN, TextOptions
from neardup.text.preparing import prepare_texts
from neardup.text.shingles import Shingled, TextUnit, shingle_sequence, shingle_texts
from neardup.text.words import encode, split_words

_OWN_WORDS = 8
_CHARACTERS_PER_WORD = 6
_MAX_SYMBOLS_SPELT = 200


@dataclass(frozen=True, kw_only=True)
class TextMeasure(ShingleMeasure):
    content_fields: ClassVar[tuple[str, ...]] = ("text",)

    unit: TextUnit
    size: int
    options: TextOptions = PLAIN

    @property
    def least_own_shingles(self) -> int:
        if self.unit == "char":
            return _CHARACTERS_PER_WORD * _OWN_WORDS
        # One edited word changes `size` shingles in a row, so longer shingles need a longer run.
        return _OWN_WORDS + max(0, self.size - 3)

    def parse(self, document: Mapping[str, Any]) -> bytes:
        text = document["text"]
        if not isinstance(text, str):
            raise MalformedValueError("invalid_document", f"`text` is a string, not {describe_json_type(text)}.")
        return encode(text)

    def restore(self, content: bytes) -> dict[str, Any]:
        return {"text": content.decode()}

    def shingle(self, contents: Sequence[bytes]) -> Shingled:
        return shingle_texts(contents, self.unit, self.size, self.options)

    def sequence(self, content: bytes) -> U64:
        return shingle_sequence(content, self.unit, self.size, self.options)

    def spell(self, content: bytes, positions: Sequence[int]) -> list[str]:
        words = split_words(content.decode(), self.options)
        word_count = len(words.hashes)
        gap = "" if self.unit == "char" and self.options.ignore_spaces else " "

        def join_words(start: int, stop: int) -> str:
            return gap.join(words.word(index) for index in range(start, min(stop, word_count)))

        if not word_count:  # a text of symbols alone is a single shingle
            text = prepare_texts([content], self.options).values.tobytes().decode()
            return ["".join(text.split())[:_MAX_SYMBOLS_SPELT]] * len(positions)
        if self.unit == "word":
            return [join_words(position, position + self.size) for position in positions]
        characters = join_words(0, word_count)
        return [characters[position : position + self.size] for position in positions]
