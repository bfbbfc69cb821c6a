"""The exports of reference managers and citation databases."""

from neardup.files.records.formats.citations import bibtex, nbib, ris
from neardup.files.records.record_format import TextFormat

FORMATS: tuple[TextFormat, ...] = (ris.FORMAT, nbib.FORMAT, bibtex.FORMAT)
