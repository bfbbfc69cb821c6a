"""The image's health check: exit with 0 if the container's service is ready, and otherwise say why it is not.

It is written in Python because slim images have no curl. It runs every few seconds, so it imports nothing of neardup.
"""

import argparse
import http.client
import os
import sys
from collections.abc import Mapping
from pathlib import Path

# The container's first process is the service, or an init process that has the service's command as its arguments.
COMMAND_FILE = Path("/proc/1/cmdline")
DEFAULT_PORT = 8000
TIMEOUT_SECONDS = 8
LOOPBACK_FOR = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def service_address(command: str, environment: Mapping[str, str]) -> tuple[str, int]:
    """Return where the service that `command` started can be reached. As in the service, a flag beats a variable."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--host", default=environment.get("NEARDUP_HOST", ""))
    parser.add_argument("--port", default=environment.get("NEARDUP_PORT", ""))
    # Splitting at spaces too finds the flags in `sh -c "neardup serve --port 9000"`.
    words = command.replace("\0", " ").split()
    # An init process puts `--` before the command, and argparse looks for no flag after that.
    flags, _ = parser.parse_known_args([word for word in words if word != "--"])
    # Kubernetes sets NEARDUP_PORT=tcp://ADDRESS:PORT where a Service is named neardup. The service ignores that too.
    is_service_link = flags.port.startswith(("tcp://", "udp://", "sctp://"))
    port = DEFAULT_PORT if is_service_link or not flags.port else int(flags.port)
    return LOOPBACK_FOR.get(flags.host, flags.host), port


def find_fault(host: str, port: int) -> str | None:
    """Return why the service is not ready, or None if it is."""
    connection = http.client.HTTPConnection(host, port, timeout=TIMEOUT_SECONDS)
    try:
        # A service without API keys refuses a public host name that it was not told of, but never this one.
        connection.request("GET", "/readyz", headers={"Host": "localhost"})
        reply = connection.getresponse()
        body = reply.read().decode(errors="replace")
    except (OSError, http.client.HTTPException) as error:
        return f"No answer from {host} on port {port}: {error}"
    finally:
        connection.close()
    return None if reply.status == http.client.OK else f"/readyz answered {reply.status}: {body}"


if __name__ == "__main__":
    sys.exit(find_fault(*service_address(COMMAND_FILE.read_text(errors="replace"), os.environ)))
