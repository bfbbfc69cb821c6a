"""The Lua scripts, one file each in `lua/`. Each file's head says what it takes and gives."""

import hashlib
from importlib.resources import files
from typing import NamedTuple


class Script(NamedTuple):
    source: str
    sha: str


def _load(name: str, flags: str = "") -> Script:
    """Without `allow-oom` or `no-writes`, a full Redis refuses the script before it starts."""
    source = f"#!lua flags={flags}\n" + files(__package__).joinpath("lua", f"{name}.lua").read_text()
    return Script(source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest())


BARRIER = _load("barrier", "allow-oom")
BEGIN = _load("begin", "allow-oom")
COMMIT = _load("commit")
COMMIT_WHEN_FULL = _load("commit", "allow-oom")
CREATE_SHARD = _load("create_shard")
FOLLOW = _load("follow", "no-writes")
PEEK = _load("peek", "no-writes")
RELEASE = _load("release", "allow-oom")
SWAP_RECORD = _load("swap_record", "allow-oom")
ADD_PART = _load("add_part")
ADD_OFFERED = _load("add_offered")
CREATE_JOB = _load("create_job")
CLAIM_JOB = _load("claim_job", "allow-oom")
UPDATE_JOB = _load("update_job", "allow-oom")
EXTEND_RESULT = _load("extend_result")
CANCEL_JOB = _load("cancel_job", "allow-oom")
