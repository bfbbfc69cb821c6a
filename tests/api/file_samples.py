"""Small files of the kinds that the routes take."""

import io
import zipfile
from email.message import EmailMessage

JSON_LINES = b'{"id": "a", "text": "one two three"}\n{"id": "b", "text": "four five six"}\n'
TABLE = b"id,text\na,one two three\nb,four five six\n"
ATTACHED = "The invoice is due on the first of March."


def mail_with_attachment():
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Subject"] = "ann@example.org", "bob@example.org", "Invoice"
    mail.set_content("Please find it attached.")
    mail.add_attachment(ATTACHED, filename="invoice.txt")
    return bytes(mail)


def zip_of(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()
