"""`neardup backup`: copy the embedded server's data to a file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from neardup_app.cli import exits
from neardup_app.cli.config_flags import add_config_flags, config_of
from neardup_app.cli.outputs import open_output


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Copy all the data of the embedded server, as it is at one instant, to a file for `neardup restore`. "
        "The service may be running and written to. A Redis of your own is backed up with its own tools."
    )
    parser.add_argument("file", metavar="FILE", help="the file to write; an older one is replaced once this is whole")
    add_config_flags(parser, ("data_dir", "redis_url"))
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup.files.compression import compression_named
    from neardup_app.server.backup import check_source, write_backup

    config = config_of(arguments)
    check_source(config)
    if arguments.file == "-" or compression_named(arguments.file):
        raise exits.UsageError("A backup is a plain file, whose texts are compressed already. Name it like data.rdb.")
    if Path(arguments.file).resolve().is_relative_to(config.data_dir.expanduser().resolve()):
        raise exits.UsageError("A backup inside the data folder would be lost with it. Choose another place.")
    with open_output(arguments.file) as output:
        size = write_backup(config, output)
    print(f"Wrote {size:,} bytes to {arguments.file}.")
    return exits.OK
