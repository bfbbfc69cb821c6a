"""Name the kinds of office file, and word the refusals that they share."""

from typing import Literal, NamedTuple

from neardup.errors import InputError


class Kind(NamedTuple):
    noun: str
    """What messages call such a file."""
    layout: Literal["pages", "slides", "sheets", "book"]

    def damaged(self, cause: str = "is damaged or cut short") -> InputError:
        return InputError("damaged_file", f"The {self.noun} {cause}. Download or save it again.")

    def encrypted(self) -> InputError:
        return InputError("encrypted_file", f"The {self.noun} is encrypted. Save a copy without the password.")

    def too_large(self, cause: str) -> InputError:
        return InputError("too_large", f"The {self.noun} {cause}. Send it in parts.")


def is_panic(error: BaseException) -> bool:
    """Return whether a parser in Rust has panicked. That class cannot be imported, and is no Exception."""
    return type(error).__name__ == "PanicException"


WORD = Kind("Word document", "pages")
POWERPOINT = Kind("PowerPoint presentation", "slides")
EXCEL = Kind("Excel workbook", "sheets")
OPEN_TEXT = Kind("OpenDocument text", "pages")
OPEN_SLIDES = Kind("OpenDocument presentation", "slides")
OPEN_SHEETS = Kind("OpenDocument spreadsheet", "sheets")
RTF = Kind("RTF document", "pages")
EPUB = Kind("EPUB book", "book")
OUTLOOK = Kind("Outlook message", "pages")
# For files whose kind cannot be told.
OFFICE = Kind("Office file", "pages")
ARCHIVE = Kind("ZIP archive", "pages")
