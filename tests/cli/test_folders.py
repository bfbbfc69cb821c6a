"""Globs, and the copies that `dedupe -o FOLDER` writes."""

import json
import random
from argparse import Namespace
from pathlib import Path

import pytest

from neardup_app.cli.commands.dedupe import pieces
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.finding import find_files
from neardup_app.cli.inputs import Input
from neardup_app.cli.stored.on_disk import DiskPath


def write(*names):
    """Write files that each have one record of their own, after one that all share."""
    for name in names:
        texts = [" ".join(map(str, random.Random(seed).sample(range(10**6), 30))) for seed in ("shared", name)]
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("".join(json.dumps({"text": text}) + "\n" for text in texts))


def lines_in(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): len(path.read_text().splitlines()) for path in files}


@pytest.mark.parametrize(
    ("glob", "found"),
    [
        ("d/*.jsonl", "a.jsonl b.jsonl"),
        ("d/**/*.jsonl", "a.jsonl b.jsonl x/c.jsonl x/y/d.jsonl z[1]/e.jsonl"),
        ("d/**/y/*", "x/y/d.jsonl"),
        ("d/*/c.jsonl", "x/c.jsonl"),
        ("d/[a-c].*", "a.jsonl b.jsonl c.csv"),
        ("d/?", "x/c.jsonl x/y/d.jsonl"),
        ("d/*/", "link/d.jsonl x/c.jsonl x/y/d.jsonl z[1]/e.jsonl"),
        ("d/x/**", "c.jsonl y/d.jsonl"),
        ("d/.*.jsonl", ".h.jsonl"),
        ("d/z[1]/*.jsonl", "e.jsonl"),
        ("./d//x/../*.csv", "c.csv"),
        ("*/a.jsonl", "d/a.jsonl"),
    ],
)
def test_a_glob_gives_sorted_files_with_what_follows_its_fixed_start(run, glob, found):
    write("d/b.jsonl", "d/a.jsonl", "d/c.csv", "d/.h.jsonl", "d/x/c.jsonl", "d/x/y/d.jsonl", "d/z[1]/e.jsonl")
    write("d/x/_SUCCESS", "elsewhere/d.jsonl")
    Path("d/link").symlink_to("../elsewhere")
    Path("d/x/circle").symlink_to("..")
    for given in (glob, f"{Path.cwd()}/{glob}"):
        assert ["/".join(each.found_as) for each in find_files(Namespace(paths=[given]))] == found.split()


def test_a_file_whose_name_looks_like_a_glob_is_itself(run):
    write("a[1].jsonl", "a1.jsonl", "*.jsonl")
    assert [each.label for each in find_files(Namespace(paths=["a[1].jsonl", "*.jsonl"]))] == ["a[1].jsonl", "*.jsonl"]


@pytest.mark.parametrize(
    ("arguments", "copies"),
    [
        ("d", {"a.jsonl": 2, "x/b.jsonl": 1}),
        ("d/**/*.jsonl", {"a.jsonl": 2, "x/b.jsonl": 1}),
        ("d/*.jsonl", {"a.jsonl": 2}),
        ("*/x/*.jsonl top.jsonl", {"d/x/b.jsonl": 2, "top.jsonl": 1}),
        ("d/x d", {"b.jsonl": 2, "a.jsonl": 1}),
        ("d e", {"d/a.jsonl": 2, "d/x/b.jsonl": 1, "e/a.jsonl": 1}),
        ("d/a.jsonl e/a.jsonl", {"d/a.jsonl": 2, "e/a.jsonl": 1}),
        ("e f", {"e/a.jsonl": 2, "f/a.jsonl/part.jsonl": 1}),
        ("*.jsonl", {"top.jsonl": 2}),
        ("d --against d/a.jsonl", {"x/b.jsonl": 1}),
        ("d/**/*.jsonl --against d/x", {"a.jsonl": 1}),
        ("d --against e/*.jsonl", {"a.jsonl": 1, "x/b.jsonl": 1}),
    ],
)
def test_each_input_gets_a_copy_also_in_a_second_run(run, arguments, copies):
    write("d/a.jsonl", "d/x/b.jsonl", "e/a.jsonl", "f/a.jsonl/part.jsonl", "top.jsonl")
    for _ in range(2):
        assert run("dedupe", *arguments.split(), "-o", ".new/out").err == ""
        assert lines_in(".new/out") == copies


def test_a_glob_of_one_file_may_be_written_to_a_file(run):
    write("d/a.jsonl")
    run("dedupe", "d/*.jsonl", "-o", "out.jsonl")
    assert Path("out.jsonl").read_text() == Path("d/a.jsonl").read_text()


def test_an_output_may_lie_where_a_glob_does_not_reach(run):
    write("a.jsonl", "b.jsonl")
    run("dedupe", "*.jsonl", "-o", "out")
    assert lines_in("out") == {"a.jsonl": 2, "b.jsonl": 1}


def test_markers_are_passed_over_and_a_readme_is_copied(run):
    write("d/a.jsonl")
    for name in ("_SUCCESS", "_metadata", "_committed_123", ".a.jsonl.crc"):
        Path("d", name).touch()
    Path("d/README.md").write_text("# The shards of a corpus\n")
    assert run("dedupe", "d", "-o", "out").err == ""
    assert lines_in("out") == {"a.jsonl": 2, "README.md": 1}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("d -o d/out", 2, "-o lies in d, where the next run would take it for input."),
        ("d -o link/out", 2, "-o lies in d,"),
        ("d/**/*.jsonl -o d/out", 2, "-o lies in d/**/*.jsonl,"),
        ("d/a.jsonl --against e -o e/out.jsonl", 2, "would take it for a reference."),
        ("d -o d", 2, "d/a.jsonl is an input"),
        ("d -o link", 2, "link/a.jsonl is an input"),
        ("d --against e/a.jsonl -o e", 2, "e/a.jsonl is an input"),
        ("d/a.jsonl d/b.jsonl -o d/", 2, "d/a.jsonl is an input"),
        ("d -o out.jsonl", 2, "-o names a folder"),
        ("d/*.jsonl -o -", 2, "-o names a folder"),
        ("d -o e/a.jsonl/", 1, "a.jsonl is not a folder."),
        ("d -o taken", 2, "taken/b.jsonl is a folder"),
        ("d - -o out", 2, "Standard input has no name"),
        ("d -o out --report out/a.jsonl", 2, "name the same file"),
        ("d --against link", 2, "d/a.jsonl is both an input and a reference"),
        ("d/a.jsonl e --against d", 2, "d/a.jsonl is both an input and a reference"),
        ("d --against empty", 1, "There are no files in empty."),
        ("d d/*.csv", 1, "There is no file or folder 'd/*.csv', and no file matches it."),
        ("d --against missing/*", 1, "and no file matches it."),
    ],
)
def test_what_does_not_fit_is_refused_before_anything_is_written(run, arguments, status, message):
    write("d/a.jsonl", "d/b.jsonl", "e/a.jsonl", "taken/b.jsonl/c.jsonl")
    Path("link").symlink_to("d")
    Path("empty").mkdir()
    before = lines_in(".")
    assert message in run("dedupe", *arguments.split(), status=status).err
    assert lines_in(".") == before


def test_names_that_differ_in_case_collide_where_case_is_ignored(run, monkeypatch):
    write("d/a.jsonl", "e/A.jsonl")
    monkeypatch.setattr(DiskPath, "ignores_case", lambda self: True)
    run("dedupe", "d", "e", "-o", "out")
    assert lines_in("out") == {"d/a.jsonl": 2, "e/A.jsonl": 1}


def test_an_empty_folder_and_files_of_an_earlier_run_get_a_warning(run):
    write("d/a.jsonl", "out/old.jsonl")
    Path("empty").mkdir()
    warnings = run("dedupe", "d", "empty", "-o", "out").err
    assert "There are no files in empty." in warnings
    assert "out has files that this run does not write, such as out/old.jsonl." in warnings


def test_the_old_copy_of_a_dropped_document_is_removed_unless_it_differs(run):
    Path("d").mkdir()
    for name in "bc":
        Path(f"d/{name}.txt").write_text(f"A note on {name}")
    run("dedupe", "d", "-o", "out")
    assert run("dedupe", "d", "-o", "out").err == ""
    for name in "bc":
        Path(f"d/a{name}.txt").write_text(f"A note on {name}")
    Path("out/c.txt").write_text("A NOTE on c")
    assert "out/c.txt is not part of the result" in run("dedupe", "d", "-o", "out").err
    assert sorted(path.name for path in Path("out").iterdir()) == ["ab.txt", "ac.txt", "c.txt"]
    assert Path("d/b.txt").exists()


def test_a_few_megabytes_of_pdfs_make_several_pieces():
    def cuts(name):
        sources = [Source(0, Input.at(name), False, 100_000, ())] * 30
        return len(pieces._cut_documents(sources, with_ocr=False))

    assert (cuts("a.pdf"), cuts("a.txt")) == (6, 1)


def test_a_file_url_is_a_path(run):
    write("d e/a.jsonl")
    url = Path("d e").absolute().as_uri()
    assert "is an input" in run("dedupe", "d e", "-o", url, status=2).err
    run("dedupe", url, "-o", Path("out").absolute().as_uri())
    assert lines_in("out") == {"a.jsonl": 2}
