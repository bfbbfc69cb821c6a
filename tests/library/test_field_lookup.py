"""Finding a field in metadata."""

import hashlib

import pytest

from neardup.metadata.citation_fields import OTHER_NAMES, PLACEHOLDERS, TITLE_PLACEHOLDERS
from neardup.metadata.lookup import field_text, has_field

NAMES = ("title", "author", "journal", "year", "volume", "issue", "pages", "doi")
VALUES = ("On ferries", "Ito K", "Sea", "2011", "7", "2", "15", "10.1/a")
HEADERS = {
    "Scopus": "Title,Authors,Source title,Year,Volume,Issue,Page start,DOI",
    "Web of Science": "Article Title,Authors,Source Title,Publication Year,Volume,Issue,Start Page,DOI",
    "Web of Science, tagged": "TI,AU,SO,PY,VL,IS,BP,DI",
    "Zotero": "Title,Author,Publication Title,Publication Year,Volume,Issue,Pages,DOI",
    "IEEE": "Document Title,Authors,Publication Title,Publication_Year,Volume,Issue,Start Page,DOI",
    "Embase": "Title,Author Names,Source title,Publication Year,Volume,Issue,First Page,DOI",
    "Covidence": "Title,Authors,Journal,Published Year,Volume,Issue,Pages,DOI",
    "Dimensions": "Title,Authors,Source title/Anthology title,PubYear,Volume,Issue,Pagination,DOI",
    "BibTeX": "title,author,booktitle,year,volume,number,pages,doi",
    "RIS": "T1,A1,JF,Y1,VL,IS,SP,DO",
}
CSL = {
    "title": ["On ferries"],
    "author": [{"given": "K", "family": "Ito", "affiliation": [{"name": "Bergen"}]}],
    "container-title": "Sea",
    "issued": {"date-parts": [[2011, 3, 9]]},
    "volume": 7.0,
    "issue": 2,
    "page": "15",
    "DOI": "10.1/a",
}
OPENALEX = {
    "title": "On ferries",
    "authorships": [{"author": {"id": "A1", "display_name": "Ito K"}}],
    "primary_location": {"source": {"display_name": "Sea"}},
    "publication_year": 2011,
    "biblio": {"volume": "7", "issue": "2", "first_page": "15"},
    "doi": "10.1/a",
}


@pytest.mark.parametrize(
    "record", [CSL, OPENALEX, *(dict(zip(header.split(","), VALUES, strict=True)) for header in HEADERS.values())]
)
def test_the_fields_of_a_citation_are_found_in_each_export(record):
    assert tuple(field_text(record, name) for name in NAMES) == VALUES
    assert all(has_field(record, name) for name in NAMES)


@pytest.mark.parametrize(
    ("record", "name", "text"),
    [
        ({"Last Name": "a", "last_name": "b"}, "last_name", "b"),
        ({"Last Name": "a", 7: "b"}, "last_name", "a"),
        ({"NAME": "a", "Name": "b"}, "name", "a"),
        ({"Name": "b", "NAME": "a"}, "name", "a"),
        ({"a": {"b": "deep"}, "A.B": "flat"}, "a.b", "deep"),
        ({"-": "a"}, "_", ""),
        ({"x" * 10_000: "", "Name": "a"}, "name", "a"),
        ({"place": {"street": "b", "city": "a"}}, "place", "a\nb"),
        ({"journal": "", "booktitle": "Sea"}, "journal", "Sea"),
        ({"Source": "Scopus"}, "journal", ""),
        ({"Publication Date": "9 Mar 2011"}, "year", "2011"),
        ({"Year": "2010-2011"}, "year", "2010-2011"),
        ({"doi": "NA"}, "DOI", ""),
        ({"Authors": "[No author name available]"}, "author", ""),
        ({"author": "Anonymous,"}, "author", ""),
        ({"title": "[Not Available]."}, "title", ""),
        ({"title": "Anonymous"}, "title", "Anonymous"),
        ({"country": "NA"}, "country", "NA"),
    ],
)
def test_which_value_is_read(record, name, text):
    assert field_text(record, name) == text


def test_the_tables_never_change():
    tables = repr((OTHER_NAMES, PLACEHOLDERS, TITLE_PLACEHOLDERS)).encode()
    assert hashlib.sha256(tables).hexdigest()[:16] == "59fd07d91be78c5b"
