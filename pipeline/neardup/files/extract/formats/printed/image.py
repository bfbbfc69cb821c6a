"""Read the text in an image by OCR. Each page of a TIFF is read; of an animation, the first frame."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from neardup.errors import InputError
from neardup.files import magic
from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.formats.printed import ocr
from neardup.files.extract.formats.printed.split_words import join_split_words
from neardup.files.warning import FileWarning

# Decoded, with the copies that are made of it, such an image fits the extractor's memory.
MAX_IMAGE_PIXELS = 64_000_000
# Pillow knows more formats, and runs other programs for some.
DECODERS = ("PNG", "JPEG", "TIFF", "WEBP", "GIF", "BMP", "JPEG2000", "AVIF")
WHITE = 255


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    return magic.IMAGE.match(content) is not None


def _read(content: bytes, options: ExtractOptions) -> str:
    if not options.ocr:
        raise InputError("unsupported_file", f"The file is an image. {ocr.HOW_TO_ASK}")
    try:
        from PIL import Image
    except ImportError:
        raise InputError(
            "unsupported_file",
            'The file is an image, and OCR of images needs an extra: pip install "neardup[ocr]". '
            "Or run OCR on the file first.",
        ) from None

    with _decoding():
        image: Any = Image.open(io.BytesIO(content), formats=DECODERS)
        pages = image.n_frames if image.format == "TIFF" else 1
    reader = ocr.Reader(pages, code_if_missing="unsupported_file")
    texts = []
    for index in range(pages):
        with _decoding():
            image.seek(index)
            picture = _in_grey(image)
        texts.append(reader.read(picture))
    unread = [str(number) for number, text in enumerate(texts, 1) if not text]
    if unread and any(texts):
        detail = (
            f"OCR found no legible text on {len(unread)} of the image's {pages} pages ({', '.join(unread)}). "
            "Files that differ only there will match."
        )
        options.warnings.append(FileWarning("unread_pages", detail))
    return join_split_words("\n".join(texts))


@contextmanager
def _decoding() -> Iterator[None]:
    """Turn Pillow's errors into ours, and silence its warnings about metadata and size."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise _too_many_pixels() from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, KeyError):
        raise InputError(
            "damaged_file", "The image is damaged, cut short or of a rare kind. Save it again as PNG or JPEG."
        ) from None


def _too_many_pixels() -> InputError:
    return InputError("too_large", f"The image has more than {MAX_IMAGE_PIXELS:,} pixels. Scale it down.")


def _in_grey(image: Any) -> ocr.Picture:
    """Return the current page upright, on white, and within OCR's limit on pixels."""
    from PIL import Image, ImageOps

    if image.width * image.height > MAX_IMAGE_PIXELS:
        raise _too_many_pixels()
    if image.mode.startswith("I;16"):
        # A plain conversion would clip every grey above 255 to white.
        grey = image.convert("I").point(lambda value: value / 256).convert("L")
    elif image.has_transparency_data:
        translucent = image.convert("LA")
        grey = Image.new("L", image.size, WHITE)
        grey.paste(translucent.getchannel("L"), mask=translucent.getchannel("A"))
    else:
        grey = image.convert("L")
    grey.info = image.info
    grey = ImageOps.exif_transpose(grey)
    # A fax has half as many rows to the inch as columns.
    across, down = map(float, image.info.get("dpi", (1, 1)))
    stretch = across / down if down and 1 < across / down < 3 else 1
    zoom = ocr.enlargement(grey.width, grey.height)
    width, height = grey.width * zoom, grey.height * zoom * stretch
    scale = ocr.scale_to_fit(width, height)
    grey = grey.resize((math.ceil(width * scale), math.ceil(height * scale)))
    return ocr.Picture(grey.width, grey.height, grey.tobytes())


FORMAT = BinaryFormat(
    suffixes=(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".gif", ".bmp", ".jp2", ".avif"),
    media_types=tuple(f"image/{kind}" for kind in ("png", "jpeg", "tiff", "webp", "gif", "bmp", "jp2", "avif")),
    has_magic=_has_magic,
    read=_read,
    no_text=(
        "OCR found no legible text in the image, or only a few words. "
        "Scan it more sharply, or install Tesseract's data for its language."
    ),
)
