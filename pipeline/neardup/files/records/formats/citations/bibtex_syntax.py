"""Parse the `@` commands of BibTeX: entries, `@string`, `@preamble` and `@comment`."""

import re

from neardup.errors import InputError
from neardup.files.records.record import too_large

# A comment line is matched so that an entry in it is passed over.
COMMAND_OR_COMMENT = re.compile(r"%[^\r\n]*|(?<![\w.])@[ \t]*(?P<kind>[A-Za-z][\w ]{0,40}?)\s*(?P<opening>[{(])")
SPACE = re.compile(r"(?:\s+|%[^\r\n]*)*+")
SEPARATORS = re.compile(r"(?:[\s,]+|%[^\r\n]*)*+")
KEY = {"}": re.compile(r"[^,=\r\n}]*+(?=\s*[,}])|[^,\s]*+(?=,)"), ")": re.compile(r"[^,=\r\n)]*+(?=\s*[,)])")}
# Scopus and Web of Science write names with spaces.
FIELD_NAME = re.compile(r'([^=,{}"@\r\n]++)\s*=')
WORD = re.compile(r'[^\s,#{}()"%]+')
# BibTeX counts a brace even after a backslash, but some programs write `\{` without a partner.
DELIMITERS = re.compile(r'\\"|[{}"]')
UNESCAPED_DELIMITERS = re.compile(r'\\.|[{}"]')
MAX_FIELDS = 10_000


class Macros:
    """What `@string` has defined so far. Definitions can build on each other, so their total size is bounded."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self._values: dict[str, str] = {}
        self._size = 0

    def define(self, name: str, value: str) -> None:
        self._size += len(name) + len(value)
        if self._size > self.max_bytes:
            raise InputError("too_large", f"The @string definitions are longer than {self.max_bytes:,} bytes in all.")
        self._values[name] = value

    def expand(self, word: str) -> str:
        """Return a macro's value. A number, a month or a macro from another file stands for itself."""
        return self._values.get(word.lower(), word)


class Command:
    """Parses the body of one command. `position` starts behind the opening brace, and ends behind the closing one."""

    def __init__(self, text: str, position: int, macros: Macros, *, has_escaped_braces: bool = False) -> None:
        self.position = position
        self._text = text
        self._closing = "}" if text[position - 1] == "{" else ")"
        self._macros = macros
        self._delimiters = UNESCAPED_DELIMITERS if has_escaped_braces else DELIMITERS
        self._size = 0

    def key(self) -> str:
        self._take(SPACE)
        key = self._take(KEY[self._closing])
        return key[0].strip() if key else ""

    def fields(self) -> list[tuple[str, str]]:
        """Return each field's name in lower case, and its value as LaTeX."""
        fields: list[tuple[str, str]] = []
        while len(fields) <= MAX_FIELDS:
            self._take(SEPARATORS)
            if self._skip(self._closing):
                return fields
            name = self._take(FIELD_NAME)
            if not name:
                raise self._fault()
            fields.append((name[1].strip().lower(), self._value()))
        raise InputError("too_large", f"The entry has more than {MAX_FIELDS:,} fields.")

    def skip_body(self) -> None:
        if self._closing == "}":
            self._enclosed("}")

    def _value(self) -> str:
        parts = []
        while True:
            self._take(SPACE)
            if self._skip("{"):
                part = self._enclosed("}")
            elif self._skip('"'):
                part = self._enclosed('"')
            else:
                word = self._take(WORD)
                part = self._macros.expand(word[0]) if word else ""
            parts.append(part)
            self._size += len(part)
            if self._size > self._macros.max_bytes:
                raise too_large(self._macros.max_bytes)
            self._take(SPACE)
            if not self._skip("#"):
                return "".join(parts)

    def _enclosed(self, closing: str) -> str:
        """Return the text up to the first `closing` outside nested braces."""
        depth = 0
        for delimiter in self._delimiters.finditer(self._text, self.position):
            if depth == 0 and delimiter[0] == closing:
                enclosed = self._text[self.position : delimiter.start()]
                self.position = delimiter.end()
                return enclosed
            depth += (delimiter[0] == "{") - (delimiter[0] == "}")
        raise self._fault()

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self.position)
        if match:
            self.position = match.end()
        return match

    def _skip(self, character: str) -> bool:
        is_next = self._text.startswith(character, self.position)
        self.position += is_next
        return is_next

    def _fault(self) -> InputError:
        rest = " ".join(self._text[self.position : self.position + 40].split())
        place = f"at {rest!r}" if rest else "at its end"
        return InputError(
            "invalid_record",
            f"The entry cannot be read {place}. Close each brace and quote, and write fields as `name = {{value}},`.",
        )
