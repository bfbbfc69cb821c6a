"""The exports of reference managers and citation databases."""

from neardup.files.records.record_format import TextFormat

FORMATS: tuple[TextFormat, ...] = ()
