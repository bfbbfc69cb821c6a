"""The examples in the documentation, run against a live service."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from neardup_app.config import Config
from neardup_app.errors import STATUS
from tests import corpus, samples
from tests.servers import Service, clean_environment, ndjson, require

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a command, as a reader would, in a folder that has the files which the examples name."""
    require("curl", "curl")
    folder = tmp_path_factory.mktemp("docs")
    (folder / "library").mkdir()
    (folder / "library" / "tides.txt").write_text(samples.ARTICLE)
    (folder / "essay.txt").write_text(f"{corpus.text(1)}. {samples.ARTICLE}")
    (folder / "report.pdf").write_bytes(samples.pdf(samples.ARTICLE))
    (folder / "articles.jsonl").write_bytes(ndjson(corpus.families(3, 2)))
    with Service(folder / "service") as service:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = clean_environment(NEARDUP_URL=service.url, PATH=path, no_proxy="*")

        def run(*command):
            command = [part.replace("localhost:8000", f"127.0.0.1:{service.port}") for part in command]
            result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
            assert result.returncode == 0, result.stderr
            return result.stdout

        yield run


def test_the_readme_shows_the_real_replies(run):
    calls = re.findall(r"^\$ (.*?[^\\])\n(\{.*?\})$", "".join(blocks("README.md", "console")), re.DOTALL | re.MULTILINE)
    assert len(calls) == 2
    for command, reply in calls:
        assert json.loads(run("sh", "-ec", command)) == json.loads(reply)


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md", "docs/api.md"])
def test_shell_examples_work(run, page):
    scripts = [script for script in blocks(page, "sh") if "make " not in script]
    assert scripts
    for script in scripts:
        assert '"code":' not in run("sh", "-ec", script)


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md", "docs/client.md"])
def test_python_examples_work(run, page):
    assert blocks(page, "python")
    run(sys.executable, "-c", "\n".join(blocks(page, "python")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        assert (linked := page.parent / target if target else page).exists(), target
        if anchor:
            assert anchor in [
                title.lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", linked.read_text())
            ]


def test_every_error_code_and_limit_is_documented():
    api, operations = ((ROOT / "docs" / page).read_text() for page in ("api.md", "operations.md"))
    assert [code for code in STATUS if f"`{code}`" not in api] == []
    limits = [name.replace("_", "-") for name in Config.model_fields if name.startswith("max_")]
    assert [flag for flag in limits if f"`--{flag}`" not in operations] == []
