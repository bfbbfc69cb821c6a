"""What is left out of a text, or added to its words, before it is compared."""

from typing import NamedTuple


class TextOptions(NamedTuple):
    """The settings `ignore` and `symbols`. With all of them off, hashes are those of format 1."""

    ignore_accents: bool = False
    ignore_markup: bool = False
    ignore_urls: bool = False
    ignore_quotes: bool = False
    ignore_spaces: bool = False
    symbols: bool = False

    @property
    def cleans(self) -> bool:
        """Whether any option applies that `neardup.text.cleaning` carries out."""
        return self.ignore_markup or self.ignore_urls or self.ignore_quotes


PLAIN = TextOptions()
