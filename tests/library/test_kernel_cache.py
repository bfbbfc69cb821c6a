"""Cached machine code is used while it is up to date, and never after."""

import subprocess
import sys

import pytest

SOURCES = {
    "constants.py": "import numpy as np\nSTEP = 10\nTABLE = np.fromfile('table.bin', np.uint8)\n",
    "table.bin": "\x03",
    "inner.py": """
from neardup.kernels.jit import inline

@inline
def scale(x):
    return 1000 * x
""",
    "outer.py": """
import inner
from neardup.kernels.jit import kernel

@kernel
def relay(x):
    return inner.scale(x)
""",
    "main.py": """
from neardup.kernels.jit import kernel
from constants import STEP, TABLE
from outer import relay

@kernel
def total(x):
    return relay(x) + STEP + TABLE[0]

print(total(1), "cached" if total.stats.cache_hits else "compiled")
""",
}


def run(folder, *arguments):
    # Without -B, Python would take its own bytecode for current after an edit within the same second.
    command = [sys.executable, "-B", *(arguments or ["main.py"])]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.strip()


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [("inner.py", "1000", "2000", 2013), ("constants.py", "10", "20", 1023), ("table.bin", "\x03", "\x04", 1014)],
    ids=["helper of a helper", "constant", "table"],
)
def test_an_edit_to_another_file_recompiles_the_kernel(tmp_path, file, old, new, expected):
    for name, source in SOURCES.items():
        (tmp_path / name).write_text(source)
    assert run(tmp_path) == "1013 compiled"
    assert run(tmp_path) == "1013 cached"
    (tmp_path / file).write_text(SOURCES[file].replace(old, new))
    assert run(tmp_path) == f"{expected} compiled"


def test_a_process_that_was_running_during_an_edit_leaves_no_old_code_behind(tmp_path):
    for name, source in SOURCES.items():
        (tmp_path / name).write_text(source)
    edited = SOURCES["inner.py"].replace("1000", "2000")
    assert (
        run(tmp_path, "-c", f"import outer; print({edited!r}, file=open('inner.py', 'w')); import main")
        == "1013 compiled"
    )
    assert run(tmp_path, "-c", "import main") == "2013 compiled"
