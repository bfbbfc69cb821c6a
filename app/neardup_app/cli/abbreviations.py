"""Keep the abbreviated flags of release 1 working.

argparse takes any unique start of a flag, so a new flag such as `--field` would make `--f` ambiguous in old scripts.
"""

_SERVICE = "--help --json --url --api-key --timeout"
_SIMILARITY = "--preset --threshold --recall --unit --size"
_READING = "--format --id-field --text-field --charset --html"
_STORAGE = "--bands --rows --hashes --shards --ttl-seconds --passages --no-store-text"

_FLAGS_OF_RELEASE_1 = {
    "add": f"{_SERVICE} {_READING} --collection --skip-duplicates",
    "collections": f"{_SERVICE} {_SIMILARITY} {_STORAGE} --like --from --yes",
    "compare": f"{_SERVICE} --full --unit --size --text --charset --html",
    "dedupe": f"{_SIMILARITY} {_READING} --help --json --output --report --keep --method",
    "plan": f"{_SERVICE} --threshold --recall --bands --rows --low --low-chance",
    "query": f"{_SERVICE} --collection --id --passages --threshold --limit --filter --text --charset --html",
}


def spelled_out(argv: list[str]) -> list[str]:
    """Return the arguments with each abbreviation that release 1 took replaced by its flag.

    >>> spelled_out(["dedupe", "--f=csv", "--s", "2", "--sc", "tenant", "--", "--i"])
    ['dedupe', '--format=csv', '--size', '2', '--sc', 'tenant', '--', '--i']
    """
    if not argv:
        return argv
    flags = _FLAGS_OF_RELEASE_1.get(argv[0], "").split()
    end_of_flags = argv.index("--") if "--" in argv else len(argv)
    return [_spelled_out(argument, flags) for argument in argv[:end_of_flags]] + argv[end_of_flags:]


def _spelled_out(argument: str, flags: list[str]) -> str:
    start, equals, value = argument.partition("=")
    if not start.startswith("--"):
        return argument
    meant = [flag for flag in flags if flag.startswith(start)]
    return meant[0] + equals + value if len(meant) == 1 else argument
