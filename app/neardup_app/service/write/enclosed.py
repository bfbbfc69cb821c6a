"""Read the documents that lie inside an imported file, such as the PDFs of an archive, in the isolated extractor."""

import asyncio
import concurrent.futures
import time

from neardup.files.extract import Extracted, HtmlMode
from neardup.files.extractor import Extractor
from neardup_app.threads import stop_if_abandoned

_POLL_SECONDS = 0.05


class EnclosedDocuments:
    """Lets the thread that reads an import use the extractor, which lives on the event loop.

    The extractor needs none of the threads that imports run in, so waiting for it cannot deadlock.
    """

    def __init__(self, extractor: Extractor, *, html: HtmlMode, attachments: bool, ocr: bool) -> None:
        self._loop = asyncio.get_running_loop()
        self._extractor = extractor
        self._html: HtmlMode = html
        self._attachments = attachments
        self._ocr = ocr
        self.seconds = 0.0
        """How long all calls of `extract` have taken."""

    def extract(self, content: bytes, name: str | None, media_type: str | None) -> Extracted:
        """Return the text of a document. If the import is given up meanwhile, the child that reads it is ended."""
        stop_if_abandoned()
        began = time.monotonic()
        extracting = self._extractor.extract(
            content, name=name, media_type=media_type, html=self._html, attachments=self._attachments, ocr=self._ocr
        )
        future = asyncio.run_coroutine_threadsafe(extracting, self._loop)
        try:
            while not concurrent.futures.wait([future], _POLL_SECONDS).done:
                stop_if_abandoned()
            return future.result()
        finally:
            future.cancel()
            self.seconds += time.monotonic() - began
