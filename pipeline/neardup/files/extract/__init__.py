"""The text of a file: plain text, Markdown, HTML, PDF, DOCX or e-mail. A parser is imported when first needed."""

from neardup.files.extract.text import HtmlMode, extract_text, plain_text

__all__ = ["HtmlMode", "extract_text", "plain_text"]
