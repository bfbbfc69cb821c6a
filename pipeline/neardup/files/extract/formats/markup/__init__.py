"""Text formats whose structure is not part of the text."""

from neardup.files.extract.document_format import TextFormat
from neardup.files.extract.formats.markup import html, mail, notebook, xml

FORMATS: tuple[TextFormat, ...] = (
    html.FORMAT,
    mail.FORMAT,
    xml.FORMAT,
    notebook.FORMAT,
)
