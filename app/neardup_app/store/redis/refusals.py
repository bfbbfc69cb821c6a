"""Tell the failures that last until someone changes Redis or its URL from those that may pass by themselves."""

import re
import ssl

from redis import exceptions

_UNKNOWN_COMMAND = re.compile(r"unknown (?:sub)?command ['`]([\w|-]+)|^(\w[\w ]*) command doesn't exist in Redis")
_FORBIDDEN_COMMAND = re.compile(r"no permissions to run the '([\w|-]+)'")
_FORBIDDEN_KEY = re.compile(r"permissions to access|can't access at least one of the keys")
_UNNAMED_IN_SCRIPT = re.compile(r"script can't run this command|Unknown (Redis )?command called from script")
_OTHER_LASTING_REPLY = re.compile(
    r"^DENIED|DB index is out of range|SELECT is not allowed|Client names cannot|proto-max-bulk-len"
)

TOO_LARGE = (
    "it drops the connection when it is sent a command of {size:,} bytes. "
    "Raise its proto-max-bulk-len and client-query-buffer-limit, and any limit of a proxy before it"
)


class LastingRefusal(exceptions.RedisError):
    """Reports that a server cannot be used as it is set up. The message gives the cause and the cure."""


def lasting_cause(error: BaseException) -> str | None:
    """Return the cause and the cure of a failure that will last, with no full stop. Return None for any other."""
    # The cluster's client wraps whatever keeps it from learning the cluster's layout.
    while isinstance(error, exceptions.RedisClusterException) and (inner := error.__cause__ or error.__context__):
        error = inner
    if isinstance(error, LastingRefusal):
        return str(error)
    if isinstance(error, exceptions.AuthenticationError):
        return "the user or the password in the Redis URL is wrong or missing, or that user is disabled"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its TLS certificate is not trusted ({error.verify_message}). See the URL's host and ssl_ca_certs"
    if isinstance(error, exceptions.RedisError):
        return _cause_in_reply(error)
    return None


def is_unnamed_refusal(error: Exception) -> bool:
    """Return whether Redis refused a command inside a script, and did not say which."""
    return bool(_UNNAMED_IN_SCRIPT.search(str(error)))


def _cause_in_reply(error: exceptions.RedisError) -> str | None:
    """Only a command's name is taken from most replies, since the rest may quote its arguments."""
    reply = str(error)
    if match := _UNKNOWN_COMMAND.search(reply):
        command = (match[1] or match[2]).upper()
        if command == "HELLO":
            return "it lacks the command HELLO. Redis 7 or newer, or Valkey, is needed"
        return f"it lacks the command {command}, which may have been renamed or disabled"
    if match := _FORBIDDEN_COMMAND.search(reply):
        return f"its ACL forbids the command {match[1].upper()}. Grant +{match[1].lower()}"
    if _FORBIDDEN_KEY.search(reply):
        return "its ACL forbids a Redis key of the service. Grant ~neardup:*"
    if is_unnamed_refusal(error):
        return "it forbids or lacks a command that a script uses. Its ACL LOG may name it"
    if reply.startswith("UNUSABLE "):  # from require_commands.lua
        return reply.removeprefix("UNUSABLE ")
    if isinstance(error, exceptions.NoPermissionError) or _OTHER_LASTING_REPLY.search(reply):
        return reply.rstrip(".")
    return None
