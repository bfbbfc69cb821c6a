"""The tables of error and warning codes hold just the codes that the source gives, and the docs explain each."""

import re
from pathlib import Path

from neardup_app.errors import JOB_CODES, STATUS, WARNING_CODES

ROOT = Path(__file__).parents[2]
# A job uses none of the runners that can fail, and turns the error of spilling into `too_large`.
NOT_IN_THE_SERVICE = re.compile(r"neardup_app/cli/|batch/runners/|batch/spilling")
# A code comes before the detail in a call, or is given to something that is named `code`, perhaps as a choice of two.
ERROR_CALL = re.compile(r'(?:Error|Problem|_fail|__init__)\(\s*(?:attempt, )?"([a-z_]+)",')
ERROR_VALUE = re.compile(r'\bcode(?:_if_missing)? ?= ?"([a-z_]+)"(?: if .* else "([a-z_]+)")?')
WARNING_CALL = re.compile(r'FileWarning\(\s*"([a-z_]+)",')


def test_the_tables_have_the_codes_of_the_source():
    paths = [*(ROOT / "app").rglob("*.py"), *(ROOT / "pipeline").rglob("*.py")]
    source = "".join(path.read_text() for path in paths if not NOT_IN_THE_SERVICE.search(path.as_posix()))
    errors = {*ERROR_CALL.findall(source), *(code for codes in ERROR_VALUE.findall(source) for code in codes if code)}
    errors.add("method_not_allowed")  # follows from the status of the router's exception
    assert errors == {*STATUS, *JOB_CODES}, "change the tables in neardup_app/errors.py"
    assert set(WARNING_CALL.findall(source)) == set(WARNING_CODES), "change the table in neardup_app/errors.py"


def test_every_code_is_documented():
    pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [code for code in (*STATUS, *JOB_CODES, *WARNING_CODES) if f"`{code}`" not in pages] == []
