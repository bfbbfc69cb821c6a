"""Load the Lua scripts in `lua/`. The head of each file says what it takes and returns."""

import hashlib
import re
from collections.abc import Iterable
from importlib.resources import files
from typing import NamedTuple

from neardup_app.store.redis import commands

# A Redis that has reached its maxmemory refuses a script before it starts, unless the script has one of these flags.
_RUNS_WHEN_FULL = "allow-oom"
_READ_ONLY = "no-writes"


class Script(NamedTuple):
    source: str
    sha: str
    """The name by which EVALSHA finds the script in Redis's cache."""


def load(name: str, flags: str = "") -> Script:
    """Load a script. One that writes first makes sure that Redis would refuse none of its commands."""
    body = _read(name)
    if _READ_ONLY not in flags:
        used = set(re.findall(r"redis\.call\('(\w+)'", body))
        if "redis.call(command" in body:
            used.update(commands.EDITING)
        body = _requiring(used & commands.REQUIRED.keys()) + body
    return _script(body, flags)


def _read(name: str) -> str:
    return files(__package__).joinpath("lua", f"{name}.lua").read_text()


def _script(body: str, flags: str) -> Script:
    source = f"#!lua flags={flags}\n{body}"
    return Script(source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest())


def _requiring(names: Iterable[str]) -> str:
    """Return Lua that ends a script with an error unless each of these commands may be used on its first Redis key."""
    examples = []
    for name in sorted(names):
        arguments = ["KEYS[1]" if argument == commands.KEY else f"'{argument}'" for argument in commands.REQUIRED[name]]
        examples.append("{" + ", ".join([f"'{name}'", *arguments]) + "}")
    check = f"local refusal = require_commands({{{', '.join(examples)}}})\nif refusal then return refusal end\n"
    return _read("require_commands") + check


PROBE = _script(_requiring(commands.REQUIRED), _READ_ONLY)
"""Fails unless every required command may be used. It takes any Redis key of the service, and writes nothing."""

# Reading a shard
READ_FEW_CANDIDATES = load("read_few_candidates", _READ_ONLY)
READ_BAND_KEYS = load("read_band_keys", _READ_ONLY)

# Writing a shard
CREATE_SHARD = load("create_shard")
BEGIN = load("begin", _RUNS_WHEN_FULL)
COMMIT = load("commit")
COMMIT_WHEN_FULL = load("commit", _RUNS_WHEN_FULL)
RELEASE = load("release", _RUNS_WHEN_FULL)
BARRIER = load("barrier", _RUNS_WHEN_FULL)

# The catalog
SWAP_RECORD = load("swap_record", _RUNS_WHEN_FULL)

# Decisions
STORE_DECISION = load("store_decision")
READ_DECISIONS = load("read_decisions", _READ_ONLY)
DELETE_DECISION = load("delete_decision", _RUNS_WHEN_FULL)
DROP_DECISIONS = load("drop_decisions", _RUNS_WHEN_FULL)

# Statistics
ADD_PART = load("add_part")
ADD_OFFERED = load("add_offered")

# Jobs
CREATE_JOB = load("create_job")
CLAIM_JOB = load("claim_job", _RUNS_WHEN_FULL)
UPDATE_JOB = load("update_job", _RUNS_WHEN_FULL)
EXTEND_RESULT = load("extend_result")
CANCEL_JOB = load("cancel_job", _RUNS_WHEN_FULL)
