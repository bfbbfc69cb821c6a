"""The commands that run next to Redis: serve, worker and check. Their flags are the fields of `Config`."""

import argparse
import dataclasses
import json
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from neardup_app.config import Config
from neardup_app.errors import StartError

_STORE_FLAGS = ("data_dir", "redis_url", "redis_timeout")
_WORKER_FLAGS = (
    *_STORE_FLAGS,
    "wait_replicas",
    "prefilter_bytes",
    "jobs",
    "job_ttl_seconds",
    "max_hashes",
    "log_level",
)


def register(commands: Any) -> None:
    epilog = "Every flag is also a variable: --data-dir is NEARDUP_DATA_DIR."
    serve = commands.add_parser("serve", help="run the service", epilog=epilog)
    _add_flags(serve, Config.model_fields)
    serve.set_defaults(run=_serve)

    worker = commands.add_parser("worker", help="run jobs for a service on the same Redis", epilog=epilog)
    _add_flags(worker, _WORKER_FLAGS)
    worker.set_defaults(run=_worker)

    statuses = "Exits with 0 if all is well, 1 on a fault, and 5 if writes kept a shard from being judged."
    check = commands.add_parser("check", help="verify that documents, bands and counts agree", epilog=statuses)
    check.add_argument("names", nargs="*", metavar="COLLECTION", help="by default all")
    check.add_argument("--json", action="store_true", help="print a JSON line for each collection")
    _add_flags(check, _STORE_FLAGS)
    check.set_defaults(run=_check)


def _add_flags(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    for name in names:
        field, flag = Config.model_fields[name], f"--{name.replace('_', '-')}"
        text = ("limit: " if name.startswith("max_") else "") + (field.description or "")
        if field.annotation is bool:
            parser.add_argument(flag, action="store_true", default=None, help=text)
        else:
            default = f" (default: {field.default})" if field.default not in (None, "") else ""
            parser.add_argument(flag, metavar=name.rpartition("_")[2].upper(), help=text + default)


def _settings(arguments: argparse.Namespace) -> Config:
    given = {
        name: value for name, value in vars(arguments).items() if name in Config.model_fields and value is not None
    }
    try:
        return Config(**given)
    except ValidationError as error:
        name, fault = str(error.errors()[0]["loc"][0]), error.errors()[0]["msg"]
        raise StartError(f"--{name.replace('_', '-')} (NEARDUP_{name.upper()}): {fault}.") from None


def _serve(arguments: argparse.Namespace) -> int:
    from neardup_app.server.serve import serve

    serve(_settings(arguments))
    return 0


def _worker(arguments: argparse.Namespace) -> int:
    from neardup_app.server.worker import work

    work(_settings(arguments))
    return 0


def _check(arguments: argparse.Namespace) -> int:
    from neardup_app.server.check import check

    verdicts = check(_settings(arguments), arguments.names)
    for verdict in verdicts:
        if arguments.json:
            print(json.dumps(dataclasses.asdict(verdict)))
            continue
        state = "FAULTY" if verdict.faults else "not judged, as writes went on" if verdict.busy_shards else "ok"
        print(f"{verdict.name}: {verdict.documents:,} documents, {state}", *verdict.faults, sep="\n  ")
    if any(verdict.faults for verdict in verdicts):
        return 1
    return 5 if any(verdict.busy_shards for verdict in verdicts) else 0
