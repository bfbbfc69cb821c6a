"""Check the documentation: its examples run against a live service, its links resolve, and its lists are complete."""

import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import neardup
from neardup.settings.models import SettingsRequest
from neardup.settings.presets import PRESETS
from neardup_app.config import Config
from tests import corpus, samples
from tests.servers import Service, clean_environment, ndjson, require

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]

# A command after "$ ", which a backslash may continue over several lines, and the JSON reply on the line below it.
COMMAND_AND_REPLY = re.compile(r"^\$ (.*?[^\\])\n(\{.*?\})$", re.DOTALL | re.MULTILINE)
# The file and the anchor of a Markdown link that is not a web address. Either of the two may be empty.
LOCAL_LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
INLINE_CODE = re.compile(r"`[^`\n]+`")
HEADING = re.compile(r"^#+ (.*)", re.MULTILINE)

CITATION = "TY  - JOUR\nTI  - Tides of the North Sea\nAU  - Ito, K\nPY  - 1987\nER  - \n"


def read(page):
    return (ROOT / page).read_text()


def code_blocks(page, language):
    """Return the contents of the page's fenced code blocks in that language."""
    return re.findall(rf"^```{language}\n(.*?)^```", read(page), re.DOTALL | re.MULTILINE)


def anchors(page):
    """Return the anchors that the page's headings give."""
    return [heading.lower().replace(" ", "-") for heading in HEADING.findall(read(page))]


def write_example_files(folder):
    """Write the files that the examples name."""
    (folder / "library").mkdir()
    (folder / "library" / "tides.txt").write_text(samples.ARTICLE)
    (folder / "essay.txt").write_text(f"{corpus.text(1)}. {samples.ARTICLE}")
    (folder / "essays").mkdir()
    for number in (1, 2):
        (folder / "essays" / f"{number}.txt").write_text(f"{corpus.text(number)}. {samples.ARTICLE}")
    (folder / "report.pdf").write_bytes(samples.pdf(samples.ARTICLE))
    (folder / "search.ris").write_text(CITATION * 2)
    (folder / "articles.jsonl").write_bytes(ndjson(corpus.families(3, 2)))
    (folder / "test.jsonl").write_bytes(ndjson([{"text": samples.ARTICLE}]))
    (folder / "shards").mkdir()
    for name in ("part-1.jsonl.gz", "part-2.jsonl.gz"):
        (folder / "shards" / name).write_bytes(gzip.compress(ndjson(corpus.families(3, 2))))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Give a function that runs a command as a reader would, asserts that it succeeds, and returns its output."""
    require("curl", "curl")
    folder = tmp_path_factory.mktemp("docs")
    write_example_files(folder)
    with Service(folder / "service") as service:
        search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = clean_environment(NEARDUP_URL=service.url, PATH=search_path, no_proxy="*")

        def run_command(*command):
            command = [part.replace("localhost:8000", f"127.0.0.1:{service.port}") for part in command]
            result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
            assert result.returncode == 0, result.stderr
            return result.stdout

        yield run_command


def test_the_readme_shows_the_real_replies(run):
    transcript = "".join(code_blocks("README.md", "console"))
    calls = COMMAND_AND_REPLY.findall(transcript)
    assert len(calls) == 2
    for command, reply in calls:
        assert json.loads(run("sh", "-ec", command)) == json.loads(reply)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/recipes.md", "docs/api.md", "docs/corpus.md", "docs/where.md", "docs/tables.md"]
)
def test_shell_examples_work(run, page):
    scripts = [script for script in code_blocks(page, "sh") if "make " not in script and "pip " not in script]
    assert scripts
    for script in scripts:
        # curl exits with 0 even if the service answers with an error, but every error reply has a code.
        assert '"code":' not in run("sh", "-ec", script)


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md", "docs/client.md", "docs/library.md"])
def test_python_examples_work(run, page):
    examples = code_blocks(page, "python")
    assert examples
    run(sys.executable, "-c", "\n".join(examples))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in LOCAL_LINK.findall(INLINE_CODE.sub("", read(page))):
        linked_page = page.parent / target if target else page
        assert linked_page.exists(), target
        if anchor:
            assert anchor in anchors(linked_page)


@pytest.mark.parametrize("page", ["docs/architecture.md", "docs/engine.md"])
def test_the_files_that_the_architecture_names_exist(page):
    sources = [path.as_posix() for folder in ("app", "pipeline") for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"""[`"]([\w/]+\.py)[`"]""", read(page))
    assert len(named) > 20
    assert [name for name in named if not any(source.endswith(f"/{name}") for source in sources)] == []


def test_every_limit_is_documented():
    page = read("docs/limits.md")
    flags = [f"--{name.replace('_', '-')}" for name in Config.model_fields if name.startswith("max_")]
    assert [flag for flag in flags if f"`{flag}`" not in page] == []


def test_every_setting_is_documented():
    page = read("docs/settings.md")
    assert [name for name in SettingsRequest.model_fields if f"`{name}`" not in page] == []


@pytest.mark.parametrize("name", PRESETS)
def test_the_table_of_presets_has_their_values(name):
    preset = PRESETS[name]
    (row,) = [line.lower() for line in read("docs/settings.md").splitlines() if f"| [`{name}`](" in line]
    compared = [field.name for field in preset.fields] or [f"{preset.unit} {preset.size}-shingles"]
    expected = [preset.purpose.lower(), f"at {preset.threshold}", *compared, *preset.ignore, *preset.must_agree]
    assert [words for words in expected if words not in row] == []


def test_every_public_name_of_the_library_is_documented():
    page = read("docs/library.md")
    assert [name for name in neardup.__all__ if f"`{name}`" not in page] == []
