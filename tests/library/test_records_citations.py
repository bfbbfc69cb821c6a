"""Reading RIS, nbib and BibTeX as records, and writing some of them back."""

import io

import orjson
import pytest

from neardup.errors import InputError
from neardup.files.records import read_records, write_kept
from neardup.files.records.detect import records_format

TITLE = "Größe of the harbour ferry and its effect on timetables"
ABSTRACT = "We counted the passengers on every crossing for one year."
PLAIN = {
    "title": TITLE,
    "author": "Müller, Ann; Lee, Bo",
    "journal": "Ferry Studies",
    "year": "2019",
    "volume": "14",
    "issue": "2",
    "pages": "121-128",
    "doi": "10.1234/ab_c",
    "abstract": ABSTRACT,
    "type": "article",
}
RIS = f"""1.
TY  - JOUR
ID  - 1
T1  - Größe of the harbour ferry
and its effect on timetables
A1  - Müller, Ann
A1  - Lee, Bo
JF  - Ferry Studies
Y1  - 2019//
VL  - 14
IS  - 2
SP  - 121
EP  - 128
DO  - http://dx.doi.org/10.1234/AB_C
N2  - {ABSTRACT}
KW  - boats
piers
ER  -
NL  - Ferry Stud

Link to the Ovid Full Text or citation: none

"""
NBIB = f"""PMID- 31
TI  - Größe of the harbour ferry
      and its effect on timetables
FAU - Müller, Ann
AU  - Müller A
FAU - Lee, Bo
JT  - Ferry Studies
DP  - 2019 Mar 15
VI  - 14
IP  - 2
PG  - 121-8
LID - S15 [pii]
LID - 10.1234/ab_c [doi]
AB  - {ABSTRACT}

"""
BIBTEX = rf"""@Article{{müller:2019,
  Title = "Gr{{\"o}}\ss e of the {{harbour {{ferry}}}}
           and its \emph{{effect}} on " # {{timetables}},
  author = {{Müller, Ann and Lee, Bo}},
  % note = {{left out}},
  journal = fs # " Studies", year = 2019, volume = 14, number = {{2}},
  pages = {{121--128}}, doi = {{10.1234/ab\_c}},
  abstract = {{{ABSTRACT}}},
}}

"""
# The header and one entry of each format.
FILES = {
    "ris": ("Provider: A database\nContent: text/plain\n\n", RIS),
    "nbib": ("\n", NBIB),
    "bibtex": (
        '% By ann@example.org\n@preamble{"\\relax"}\n@string{FS = "Ferry"}\n@comment{\n@misc{a, b={c}}\n}\n',
        BIBTEX,
    ),
}


def read(content, **options):
    records = read_records(io.BytesIO(content.encode()), **options)
    return [record.document or (record.error.code, record.line) for record in records]


def texts(content, **options):
    return [item["text"] if isinstance(item, dict) else item for item in read(content, **options)]


def kept(content, indices):
    output = io.BytesIO()
    write_kept(io.BytesIO(content), output, lambda index: index in indices)
    return output.getvalue()


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize(
    ("codec", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n"), ("cp1252", "\r\n")]
)
def test_one_work_reads_alike_and_is_written_back_as_it_was(format, codec, line_end):
    header, entry = FILES[format]

    def file(count):
        return (header + entry * count).replace("\n", line_end).encode(codec)

    assert records_format(file(3), "export.txt", None) == format
    records = list(read_records(io.BytesIO(file(3)), name="export.txt"))
    assert len(records) == 3
    for record in records:
        assert record.document["text"] == f"{TITLE}\n{ABSTRACT}"
        assert PLAIN.items() <= record.document["metadata"].items()
        assert record.document.get("id") == ("31" if format == "nbib" else None)
    assert kept(file(3), {0, 1, 2}) == file(3)
    assert kept(file(3), {1}) == file(1)


def test_other_fields_are_kept_and_can_be_named():
    (document,) = read(RIS, id_field="id", text_fields=["Title", "kw"])
    assert (document["id"], document["text"]) == ("1", f"{TITLE}\nboats\npiers")
    assert (document["metadata"]["KW"], document["metadata"]["NL"]) == (["boats", "piers"], "Ferry Stud")
    assert read(BIBTEX, id_field="key")[0]["id"] == "müller:2019"
    with pytest.raises(InputError, match="'abstrct'"):
        read(RIS, text_fields=["title", "abstrct"])


@pytest.mark.parametrize("title", ["Editorial", "Reply to the letter to the editor"])
def test_a_generic_title_is_told_apart_by_its_place(title):
    entry = "TY  - JOUR\nTI  - {}\nAU  - {}\nPY  - 2020\nVL  - 3\nSP  - {}\nAB  - [No abstract available]\nER  - \n"
    works = [("van Bérg, Ann", 7), ("van Berg A.", 7), ("Ann van Berg", 7), ("Lee, Bo", 90)]
    found = texts("".join(entry.format(title, *work) for work in works))
    assert found == [f"{title}\nBerg 2020 3 7"] * 3 + [f"{title}\nLee 2020 3 90"]


def test_a_publishers_notice_is_not_text():
    assert texts(RIS.replace(ABSTRACT, f"{ABSTRACT} © 2019 A Publisher Ltd.")) == texts(RIS)


def test_untidy_ris_loses_no_record():
    content = (
        "TY  - JOUR\nTI  - no end\n"
        "TY  - JOUR\nTI  - in the\nUK - or not\nER  - \ufeffTY  - JOUR\nTI  - joined\nER\n"
        "TI  - type last\nTY  - BOOK\nER  -\n"
        "TY  - JOUR\nER  -\n"
        "TY - JOUR\nTI - loose"
    )
    assert texts(content) == ["no end", "in the UK - or not", "joined", "type last", ("no_text", 12), "loose"]


@pytest.mark.parametrize("entry", [RIS, NBIB], ids=["ris", "nbib"])
def test_tags_survive_a_word_processor(entry):
    assert read(entry.replace("  - ", "\xa0 \u2013\xa0") * 2) == read(entry * 2)


def test_untidy_bibtex_loses_no_record():
    content = r"""@misc{a, title = {one}} @misc(b, title = "two (2)")
@misc{c, title = {never closed, year = 2000}
@misc{Lee 2020, Funding Text 1 = {x}, title = {a \{ b}}
% @misc{d, title = {left out}}
@misc{e, note = {x}}, title = {too many}}
@misc{title = {no key}, file = {C:\}}
@comment{ never closed
@misc{f, title = {hidden}}
"""
    faults = [("invalid_record", line) for line in (2, 5, 7)]
    assert texts(content) == ["one", "two (2)", faults[0], "a { b", faults[1], "no key", faults[2]]


def test_macros_cannot_grow_without_bound():
    content = '@string{a = "xxxxxxxx"}\n' + "@string{a = a # a}\n" * 60 + "@misc{k, title = {last}}"
    found = texts(content, max_record_bytes=1000)
    assert (found[0][0], found[-1]) == ("too_large", "last")


@pytest.mark.parametrize("format", FILES)
def test_a_long_record_harms_no_other(format):
    entry = FILES[format][1]
    found = texts(entry.replace(ABSTRACT, "x" * 5000) + entry, max_record_bytes=1000)
    assert (found[0][0], found[1:]) == ("too_large", [f"{TITLE}\n{ABSTRACT}"])


@pytest.mark.parametrize("tag", ["N1", "A1"])
def test_metadata_stays_within_the_limit(tag):
    content = RIS.replace("ER  -", f"{tag}  - Some Name\n" * 9000 + "ER  -")
    (record,) = read_records(io.BytesIO(content.encode()))
    assert len(orjson.dumps(record.document["metadata"])) <= 64 << 10
    assert record.document["metadata"]["KW"] == ["boats", "piers"]
    assert [warning.code for warning in record.warnings] == ["metadata_shortened"]


@pytest.mark.parametrize("format", FILES)
def test_a_file_that_quotes_entries_is_not_an_export(format):
    entries = FILES[format][1] * 2
    assert records_format(f"# Notes\n```\n{entries}```\n".encode(), "notes.md", None) is None
    cell = entries.replace('"', '""')
    assert texts(f'id,text\n1,"\n{cell}"\n') == [f"\n{entries}"]
