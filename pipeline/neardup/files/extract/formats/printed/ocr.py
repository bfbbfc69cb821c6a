"""Read pictures of text with the program Tesseract, one process for each page."""

import ctypes
import math
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.extract.formats.printed.scraps import count_letters

# A full page takes about three seconds, and the extractor allows 30 unless told otherwise.
MAX_PAGES = 10
PAGE_SECONDS = 25
# An A4 or Letter page at 300 dots per inch. Larger pictures are scaled down.
MAX_PIXELS = 9_000_000
MAX_SIDE = 30_000  # Tesseract takes no more than 32,767.
SMALL_SIDE = 1000
# Each language adds time and memory.
MAX_LANGUAGES = 4
LANGUAGES_VARIABLE = "TESSERACT_LANGUAGES"
# Of 100. Below this the text is noise: a photograph, handwriting, or a script that is not installed.
MIN_CONFIDENCE = 60
# Fewer letters than this may be a stamp on an illegible page, unless they fill the given share of the picture.
MIN_LETTERS = 30
MIN_SHARE = 0.03
UPRIGHT = "3"
ANY_ORIENTATION = "1"
PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>

HOW_TO_ASK = "Turn on OCR with the option `ocr`, or run OCR on the file first."
NOTHING_LEGIBLE = (
    "OCR found nothing more that is legible. Scan it more sharply, or install Tesseract's data for its language."
)


class Picture(NamedTuple):
    width: int
    height: int
    pixels: bytes
    """A byte of grey for each pixel, row by row."""


class _Word(NamedTuple):
    line: tuple[str, ...]
    area: int
    confidence: float
    text: str


def scale_to_fit(width: float, height: float) -> float:
    """Return the factor, at most 1, that brings a picture within the limits on pixels."""
    return min(1, math.sqrt(MAX_PIXELS / max(width * height, 1)), MAX_SIDE / max(width, height, 1))


def enlargement(width: int, height: int) -> int:
    """Return the factor by which to enlarge a picture. Tesseract misreads letters as small as a screen's."""
    return 3 if max(width, height) < SMALL_SIDE else 1


class Reader:
    """Reads the pages of one file. Creating it refuses too many pages, and fails if OCR is not installed."""

    def __init__(self, pages: int, *, code_if_missing: str) -> None:
        program = shutil.which("tesseract")
        if program is None:
            raise InputError(
                code_if_missing,
                "The file needs OCR, which is not installed. Install Tesseract (`apt install tesseract-ocr` or "
                "`brew install tesseract`) where neardup reads files, or run OCR on the file first.",
            )
        if pages > MAX_PAGES:
            raise InputError(
                "too_large",
                f"The file has {pages:,} pages that need OCR, and the limit is {MAX_PAGES}. "
                "Send it in parts, or run OCR on it first.",
            )
        self._program = program
        installed = self._run("--list-langs").splitlines()[1:]
        self._detects_orientation = "osd" in installed
        self._languages = _choose_languages(installed, code_if_missing)

    def read(self, picture: Picture) -> str:
        """Return the text in the picture, or nothing if it is not legible."""
        words = self._words(picture, UPRIGHT)
        if words and _confidence(words) < MIN_CONFIDENCE and self._detects_orientation:
            words = self._words(picture, ANY_ORIENTATION)
        if not words or _confidence(words) < MIN_CONFIDENCE:
            return ""
        lines: dict[tuple[str, ...], list[str]] = {}
        for word in words:
            lines.setdefault(word.line, []).append(word.text)
        text = "\n".join(" ".join(line) for line in lines.values())
        share = sum(word.area for word in words) / (picture.width * picture.height)
        return text if count_letters(text) >= MIN_LETTERS or share >= MIN_SHARE else ""

    def _words(self, picture: Picture, layout: str) -> list[_Word]:
        # Tesseract takes input that is no image for a list of files and addresses, so it never gets a user's bytes.
        image = b"P5 %d %d 255\n" % (picture.width, picture.height) + picture.pixels
        options = ("-l", self._languages, "--psm", layout, "-c", "tessedit_create_tsv=1")
        words = []
        for row in self._run("stdin", "stdout", *options, stdin=image).split("\n")[1:-1]:
            _level, *line, _word, _left, _top, width, height, confidence, text = row.split("\t")
            if text.strip():
                words.append(_Word(tuple(line), int(width) * int(height), float(confidence), text.strip()))
        return words

    def _run(self, *arguments: str, stdin: bytes = b"") -> str:
        try:
            ended = subprocess.run(
                [self._program, *arguments],
                input=stdin,
                capture_output=True,
                timeout=PAGE_SECONDS,
                # Its threads gain little, and spin when the cores are busy.
                env={**os.environ, "OMP_THREAD_LIMIT": "1"},
                preexec_fn=_confinement(),
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                "extraction_timeout",
                f"OCR took more than {PAGE_SECONDS} seconds for a page. Run OCR on the file first.",
            ) from None
        if ended.returncode:
            complaint = " ".join(ended.stderr.decode(errors="replace").split())[-200:]
            raise InputError(
                "damaged_file", f"OCR failed ({complaint or ended.returncode}). Run OCR on the file first."
            )
        return ended.stdout.decode(errors="replace").replace("\r\n", "\n")


def _choose_languages(installed: list[str], code_if_missing: str) -> str:
    """Return the languages that the environment names, or else those installed, in the form that `-l` takes."""
    usable = sorted(set(installed) - {"osd", "equ", "snum"}, key=lambda name: (name != "eng", name))
    if named := os.environ.get(LANGUAGES_VARIABLE):
        chosen = named.replace(",", " ").replace("+", " ").split()
    else:
        chosen = usable if len(usable) <= MAX_LANGUAGES else ["eng"]
    missing = [name for name in chosen or ["eng"] if name not in usable]
    if missing:
        raise InputError(
            code_if_missing,
            f"OCR has no data for the language {missing[0]!r}. Install Tesseract's data for it, "
            f"or name others in {LANGUAGES_VARIABLE}.",
        )
    return "+".join(chosen or ["eng"])


def _confidence(words: list[_Word]) -> float:
    return sum(word.confidence * len(word.text) for word in words) / sum(len(word.text) for word in words)


def _confinement() -> Callable[[], None] | None:
    """Return what the new process runs first, so that it ends even if this one is killed.

    On Linux it dies with its parent. Elsewhere it ends with its page, or at the limit on processor time.
    """
    if sys.platform == "win32":
        return None
    import resource

    # Between fork and exec, nothing may be loaded: another thread may have held the loader's lock.
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    parent = os.getpid()
    _, hard_limit = resource.getrlimit(resource.RLIMIT_CPU)
    seconds = math.ceil(PAGE_SECONDS) + 1

    def confine() -> None:
        if hard_limit == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        if prctl:
            prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)

    return confine
