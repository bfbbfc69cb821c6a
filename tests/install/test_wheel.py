"""The wheel, installed away from the source tree. It borrows this environment's dependencies, so needs no network."""

import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests import samples
from tests.servers import NEARDUP, Service

ROOT = Path(__file__).parents[2]
PACKAGES = [ROOT / "app" / "neardup_app", ROOT / "pipeline" / "neardup", ROOT / "client" / "neardup_client"]
TEXT = "The harbour master closed the port on Tuesday after a storm tore two cargo ships from their moorings."

TYPED_CALLER = """\
import neardup

reveal_type(neardup.plan(0.7).bands)
reveal_type(neardup.compare_texts("a", "b").similarity)
neardup.compare_texts("a", 2)
neardup.compare_text("a", "b")
"""


class InstalledService(Service):
    """A service started by the installed `neardup` script."""

    def __init__(self, script, *arguments, **options):
        super().__init__(*arguments, **options)
        self._command[: len(NEARDUP)] = [script]


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


def site_packages(environment):
    return Path(sysconfig.get_path("purelib", "venv", {"base": environment}))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "wheel", *offline, "--wheel-dir", folder, ROOT)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def environment(wheel, tmp_path_factory):
    """Install the wheel into a new virtual environment, and return its folder."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    target = site_packages(folder)
    # Python does not read the .pth files in a folder added this way, so an editable install there stays out of reach.
    dependency_folders = [entry for entry in sys.path if Path(entry).name == "site-packages"]
    (target / "dependencies.pth").write_text("\n".join(dependency_folders))
    run(folder / "bin/python", "-m", "pip", "install", "--no-deps", "--no-index", "--ignore-installed", wheel)
    # This saves a compilation and can hide nothing: numba takes a kernel only if its source file has the same hash.
    for package in PACKAGES:
        for kernel in package.rglob("__pycache__/*.nb[ic]"):
            copy = target / kernel.relative_to(package.parent)
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(kernel, copy)
    return folder


@pytest.fixture
def foreign_project(tmp_path, monkeypatch):
    """Work from a folder, which is also on the path, that has packages named like this project's top-level folders."""
    for name in ("app", "pipeline"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the current folder was imported')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return tmp_path


def test_the_wheel_holds_the_packages_with_their_data_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    patterns = ["*.py", "*.lua", "*.npz", "*.html", "*.css", "*.js", "*.svg", "py.typed"]
    sources = {
        path.relative_to(package.parent).as_posix()
        for package in PACKAGES
        for pattern in patterns
        for path in package.rglob(pattern)
    }
    assert held == sources | {"pipeline.py"}
    assert {
        "neardup_app/store/redis/lua/commit.lua",
        "neardup/text/tables.npz",
        "neardup/py.typed",
        "neardup_client/py.typed",
    } <= held


def test_imports_lead_to_the_install_and_not_to_the_source_tree(environment):
    program = "for name in 'neardup', 'neardup_app', 'neardup_client': print(__import__(name).__file__)"
    files = run(environment / "bin/python", "-I", "-c", program).splitlines()
    assert {Path(file).parents[1] for file in files} == {site_packages(environment)}


def test_the_library_works_beside_a_callers_own_pipeline(environment, foreign_project):
    assert run(environment / "bin/python", "-c", "import neardup; print(neardup.plan(0.7).bands)") == "17\n"


def test_a_type_checker_sees_the_types_of_the_installed_library(environment, tmp_path):
    (tmp_path / "caller.py").write_text(TYPED_CALLER)
    command = [sys.executable, "-m", "mypy", "--strict", "--python-executable", environment / "bin/python", "caller.py"]
    checked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300, check=False)

    findings = [line for line in checked.stdout.splitlines() if line.startswith("caller.py:")]
    assert len(findings) == 4, checked.stdout + checked.stderr
    bands, similarity, wrong_argument, misspelt_name = findings
    assert bands.endswith('Revealed type is "int"')
    assert similarity.endswith('Revealed type is "float"')
    assert wrong_argument.endswith("[arg-type]")
    assert 'Module has no attribute "compare_text"' in misspelt_name


def test_a_callers_app_needs_no_init_file(environment, tmp_path, monkeypatch):
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "main.py").write_text("print('the caller')")
    monkeypatch.chdir(tmp_path)
    assert run(environment / "bin/python", "-c", "import app.main") == "the caller\n"


def test_the_library_is_still_there_under_its_first_name(environment):
    assert run(environment / "bin/python", "-I", "-c", "from pipeline import plan; print(plan(0.7).bands)") == "17\n"


@pytest.mark.parametrize("workers", [1, 2])
def test_the_script_serves_from_a_folder_with_its_own_app(environment, foreign_project, workers):
    with InstalledService(environment / "bin/neardup", foreign_project, "--workers", workers) as service:
        service.create("c")
        assert service.add("c", "text", TEXT)["status"] == "created"
        upload = service.post("/v1/collections/c/documents", files={"file": ("a.docx", samples.docx(TEXT))})
        assert [match["id"] for match in upload.json()["matches"]] == ["text"]
        assert service.get("/").content == (ROOT / "app/neardup_app/console/index.html").read_bytes()
        assert service.get("/console/main.js").content == (ROOT / "app/neardup_app/console/main.js").read_bytes()
        assert service.get("/console/swagger-ui/swagger-ui-bundle.js").status_code == 200
    assert "the current folder was imported" not in service.log
