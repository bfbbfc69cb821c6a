"""Read the sources of a Jupyter notebook's cells, without their outputs and metadata."""

import json
import re

from neardup.errors import InputError
from neardup.files.encoding.decoding import decode
from neardup.files.extract.document_format import Evidence, ExtractOptions, TextFormat

FIRST_KEY = re.compile(r'\s*\{\s*"(?:cells|metadata|nbformat|nbformat_minor|worksheets)"\s*:')
OWN_KEY = re.compile(r'(?<!\\)"(?:cell_type"\s*:\s*"|nbformat"\s*:\s*\d)')
# A picture pasted into a Markdown cell would outweigh all the text.
EMBEDDED_PICTURE = re.compile(r"data:image/[\w.+-]+;base64,[A-Za-z0-9+/=]+")


def _evidence(head: str, is_claimed: bool) -> Evidence:
    if FIRST_KEY.match(head) and OWN_KEY.search(head):
        return Evidence.CONCLUSIVE
    return Evidence.CLAIMED if is_claimed and head.lstrip().startswith("{") else Evidence.NONE


def _read(content: bytes, options: ExtractOptions) -> str:
    text = decode(content, options.charset)
    try:
        notebook, end = json.JSONDecoder(strict=False).raw_decode(text, len(text) - len(text.lstrip()))
    except (ValueError, RecursionError) as error:
        raise InputError("damaged_file", f"The notebook is not valid JSON ({error}). Save it again.") from None
    cells = _cells(notebook)
    if cells is None or text[end:].strip():
        # Other JSON, or a notebook on each line.
        return text
    sources = [EMBEDDED_PICTURE.sub("", _source(cell)) for cell in cells]
    return "\n\n".join(source for source in sources if source.strip())


def _cells(notebook: dict[str, object]) -> list[dict[str, object]] | None:
    """Return the cells, or None if this is no notebook. Before format 4, they lay in worksheets."""
    sheets = notebook.get("worksheets", [notebook])
    if not isinstance(sheets, list):
        return None
    cells = []
    for sheet in sheets:
        if not isinstance(sheet, dict) or not isinstance(sheet.get("cells"), list):
            return None
        cells += sheet["cells"]
    is_notebook = all(isinstance(cell, dict) and ("source" in cell or "input" in cell) for cell in cells)
    return cells if is_notebook or ("nbformat" in notebook and all(isinstance(cell, dict) for cell in cells)) else None


def _source(cell: dict[str, object]) -> str:
    source = cell.get("source") or cell.get("input") or ""
    if not isinstance(source, list):
        return str(source)
    lines = [str(line) for line in source]
    # The oldest notebooks leave out the line ends.
    return ("" if any(line.endswith("\n") for line in lines) else "\n").join(lines)


FORMAT = TextFormat(
    suffixes=(".ipynb",),
    media_types=("application/x-ipynb+json",),
    evidence=_evidence,
    read=_read,
    no_text="The notebook's cells are empty. Outputs are not read.",
)
