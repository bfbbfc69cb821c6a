"""What bibliographic databases call the fields of a citation, and what they write where there is no value.

These tables decide what is hashed, so they are part of the stored format. Adding a name changes stored documents.
"""

OTHER_NAMES: dict[str, tuple[str, ...]] = {
    "title": ("Article Title", "Document Title", "Primary Title", "Item Title", "TI", "T1"),
    "author": (
        "Authors",
        "Author Names",
        "Author Full Names",
        "Author(s)",
        "authorships.author.display_name",
        "AU",
        "A1",
    ),
    "journal": (
        "Source Title",
        "Publication Title",
        "Journal Title",
        "Journal Name",
        "Journal/Book",
        "Source title/Anthology title",
        "container-title",
        "Secondary Title",
        "primary_location.source.display_name",
        "booktitle",
        "venue",
        "SO",
        "JF",
        "T2",
        "JO",
        "JA",
    ),
    "year": (
        "Publication Year",
        "Published Year",
        "Year Published",
        "PubYear",
        "PY",
        "Y1",
        "issued",
        "Publication Date",
        "Date of Publication",
    ),
    "volume": ("Journal Volume", "biblio.volume", "VL"),
    "issue": ("Journal Issue", "Issue Number", "biblio.issue", "number", "IS"),
    "pages": (
        "Page",
        "Pagination",
        "Page Range",
        "Page Start",
        "Start Page",
        "First Page",
        "biblio.first_page",
        "BP",
        "SP",
    ),
    "doi": ("Item DOI", "Digital Object Identifier", "DI", "DO"),
}
"""For each field its other names, the preferred first: from CSV exports, CSL-JSON, OpenAlex, BibTeX and RIS.

Scopus's `Source` names the database and not the journal, and a plain `date` may be that of anything. Both are left out.
"""

TITLE_PLACEHOLDERS = ("NA", "N/A", "#N/A", "not available", "No title available")
"""Values that stand for a missing one, whatever their case, spaces and brackets."""

PLACEHOLDERS = (
    *TITLE_PLACEHOLDERS,
    "NaN",
    "None",
    "null",
    "unknown",
    "n.d.",
    "in press",
    "forthcoming",
    "Anon",
    "Anonymous",
    "No author name available",
    "No authors listed",
    "No authorship indicated",
    "N.PAG",
    "no pagination",
    "No Pagination Specified",
    "No-Specified",
)
"""Those of the other fields. A work may well be called "Unknown"."""
