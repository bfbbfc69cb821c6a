"""Find the text in a field that holds a list of strings, or the messages of a chat."""

import json
from typing import Any

from neardup.errors import InputError
from neardup.metadata.paths import MISSING, remaining_items

# Where a message or a part of one keeps its words: OpenAI's and Anthropic's, ShareGPT's, and Gemini's.
WORDS_KEYS = ("content", "text", "value", "parts")
# Two chats may differ in nothing but their calls of tools, so the arguments count as text.
CALL_KEYS = ("tool_calls", "function_call", "function", "arguments")
# These hold words in a part that has a `type`. Elsewhere they are names too common to mark a message.
PART_KEYS = ("input", "output")
SPEAKER_KEYS = frozenset(("role", "from"))
MEDIA_KINDS = ("image", "audio", "video", "file", "document")


def take_lines(field: str, value: Any, lines: list[str]) -> Any:
    """Append each text in a field's value to `lines`. Return what else it holds, such as roles, or MISSING.

    >>> lines = []
    >>> take_lines("messages", [{"role": "user", "content": "Hello"}], lines), lines
    ([{'role': 'user'}], ['Hello'])
    """
    if isinstance(value, dict) and SPEAKER_KEYS.isdisjoint(value):
        raise _not_text(field, value)
    if not isinstance(value, list):
        return _take_item(field, value, lines)
    return remaining_items([_take_item(field, item, lines) for item in value])


def _take_item(field: str, item: Any, lines: list[str]) -> Any:
    if isinstance(item, list):
        return take_lines(field, item, lines)
    if isinstance(item, dict):
        if not _is_message_or_part(item):
            raise _not_text(field, item)
        return _take_words(item, lines)
    if item is not None and item != "":
        lines.append(str(item))
    return MISSING


def _is_message_or_part(item: dict[str, Any]) -> bool:
    """An object whose words may be under some other key is neither, since it would be read as empty."""
    if not item.keys().isdisjoint((*WORDS_KEYS, *CALL_KEYS)) or SPEAKER_KEYS.issuperset(item):
        return True
    kind = item.get("type")
    if not isinstance(kind, str):
        return False
    return not item.keys().isdisjoint(PART_KEYS) or any(media in kind for media in MEDIA_KINDS)


def _is_data(key: str, value: Any) -> bool:
    """Return whether a value is an object of any shape, such as a tool's arguments, which is compared as its JSON."""
    if not isinstance(value, dict):
        return False
    return key in ("arguments", *PART_KEYS) or (key in WORDS_KEYS and not _is_message_or_part(value))


def _take_words(part: Any, lines: list[str]) -> Any:
    """Like `take_lines`, for a message or anything inside one."""
    if isinstance(part, list):
        return remaining_items([_take_words(item, lines) for item in part])
    if isinstance(part, dict):
        rest = dict(part)
        for key in (*WORDS_KEYS, *CALL_KEYS, *PART_KEYS):
            if _is_data(key, part.get(key)):
                lines.append(json.dumps(rest.pop(key), ensure_ascii=False))
            elif key in part:
                rest[key] = _take_words(part[key], lines)
                if rest[key] is MISSING:
                    del rest[key]
        return rest or MISSING
    if part is not None and part != "":
        lines.append(str(part))
    return MISSING


def _not_text(field: str, nested: dict[str, Any]) -> InputError:
    keys = [key for key, value in nested.items() if isinstance(value, str)]
    longest = max(keys, key=lambda key: len(nested[key]), default=None)
    example = f", such as {f'{field}.{longest}'[:80]!r}" if longest else ""
    return InputError("invalid_record", f"The field {field!r} holds nested data. Name a field with text{example}.")
