"""Build small files that hold a given text. Paragraphs are separated by line ends."""

import io
import textwrap
import zipfile
from email.message import EmailMessage
from html import escape

ARTICLE = (
    "The harbour council met on Tuesday to discuss the future of the old lighthouse, which has stood empty since "
    "the keeper's family moved inland. Officials said that repairs to the roof would be difficult to finance.\n"
    "Several fishermen offered to do the work themselves, provided that the building is opened to visitors in "
    "summer. A café on the ground floor could cover the running costs, according to their first estimate.\n"
    "The final decision is expected in spring, after engineers have examined the foundations and the winter "
    "storms have shown whether the eastern wall is still sufficiently strong."
)
NAMESPACES = (
    'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
    'xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"'
)
LINES_PER_PAGE = 50


def html(text, *, head='<meta charset="utf-8">', encoding="utf-8"):
    """Return a web page with the text as its article, between a menu and a footer."""
    article = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n"))
    return (
        f"<!DOCTYPE html><html><head>{head}<title>Gazette</title><script>var tracker = 1;</script></head><body>"
        '<nav><a href="/">Home</a> <a href="/sport">Sport</a> <a href="/weather">Weather</a></nav>'
        f"<main><article>{article}</article></main><footer>All rights reserved</footer></body></html>"
    ).encode(encoding)


def archive(parts, compression=zipfile.ZIP_DEFLATED):
    """Return a ZIP archive of `parts`, which maps names to contents."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as package:
        for name, content in parts.items():
            package.writestr(zipfile.ZipInfo(name), content, compression)
    return file.getvalue()


def word_paragraphs(text):
    return "".join(f"<w:p><w:r><w:t>{escape(paragraph)}</w:t></w:r></w:p>" for paragraph in text.split("\n"))


def docx(text="", *, markup="", **parts):
    """Return a Word document of the text and then `markup`. `parts` gives the text of others, such as `header1`."""
    body = word_paragraphs(text) + markup
    files = {"word/document.xml": f"<w:document {NAMESPACES}><w:body>{body}</w:body></w:document>"}
    for name, part_text in parts.items():
        files[f"word/{name}.xml"] = f"<w:x {NAMESPACES}>{word_paragraphs(part_text)}</w:x>"
    return archive(files)


def pdf(text, *, encrypted=False):
    """Return a PDF of text in Windows-1252 plus the ligatures ﬁ and ﬂ. An empty text gives a page without any."""
    pages = _paginate(text)
    # Objects are numbered from 1: the catalog, the page tree and the font, then each page and its content.
    page_numbers = [4 + 2 * index for index in range(len(pages))]
    page_references = " ".join(f"{number} 0 R" for number in page_numbers)
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [{page_references}] /Count {len(pages)} >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica "
        "/Encoding << /BaseEncoding /WinAnsiEncoding /Differences [30 /fi /fl] >> >>",
    ]
    for number, lines in zip(page_numbers, pages, strict=True):
        objects.append(
            "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Resources << /Font << /F1 3 0 R >> >> "
            f"/Contents {number + 1} 0 R >>"
        )
        objects.append(_pdf_content(lines))
    encryption = ""
    if encrypted:
        objects.append(f"<< /Filter /Standard /V 1 /R 2 /P -4 /O <{'11' * 32}> /U <{'22' * 32}> >>")
        encryption = f"/Encrypt {len(objects)} 0 R /ID [<00> <00>]"
    return _pdf_file(objects, encryption)


def _paginate(text):
    """Return the lines of each page. There is at least one page."""
    lines = []
    for paragraph in text.split("\n"):
        lines += textwrap.wrap(paragraph, 80)
    pages = [lines[first : first + LINES_PER_PAGE] for first in range(0, len(lines), LINES_PER_PAGE)]
    return pages or [[]]


def _pdf_content(lines):
    """Return a content stream that shows the lines. The font has the two ligatures at the codes 30 and 31."""
    commands = []
    for line in lines:
        codes = line.replace("ﬁ", chr(30)).replace("ﬂ", chr(31)).encode("cp1252")
        commands.append(f"<{codes.hex()}> Tj T*")
    stream = f"BT /F1 10 Tf 14 TL 50 780 Td {' '.join(commands)} ET"
    return f"<< /Length {len(stream)} >>\nstream\n{stream}\nendstream"


def _pdf_file(objects, encryption):
    """Number the objects, and add the table of their offsets and the trailer."""
    body = "%PDF-1.4\n"
    offsets = f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        offsets += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R {encryption} >>\nstartxref\n{len(body)}\n%%EOF\n"
    return (body + offsets + trailer).encode()


def mail(text, *, subject="", charset="utf-8", with_html=False, attachment=None):
    """Return an e-mail with the text as its body, and with `with_html` also as a web page."""
    message = EmailMessage()
    message["From"] = "ada@example.com"
    message["To"] = "ben@example.com"
    message["Subject"] = subject
    message.set_content(text, charset=charset, cte="quoted-printable")
    if with_html:
        message.add_alternative(html(text).decode(), subtype="html", cte="base64")
    if attachment:
        message.add_attachment(attachment, filename="attachment.txt")
    return message.as_bytes()


# The builder for each suffix.
BUILDERS = {"txt": str.encode, "html": html, "docx": docx, "pdf": pdf, "eml": mail}
