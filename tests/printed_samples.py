"""Build PDFs with fields, pictures and odd fonts, and images of text."""

import io
import zlib
from contextlib import closing

import pypdfium2

from tests import samples

WHOLE_PAGE = (0, 0, 595, 842)


class Pdf:
    """A PDF under construction. Its first two objects are the catalog and the page tree."""

    def __init__(self):
        self.objects = ["", ""]
        self.pages = []
        self.fields = []
        self.images = []
        self.fonts = {"F1": self.add("<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>")}

    def add(self, content):
        self.objects.append(content)
        return f"{len(self.objects)} 0 R"

    def stream(self, data, entries=""):
        packed = zlib.compress(data if isinstance(data, bytes) else data.encode()).hex() + ">"
        filters = "/Filter [/ASCIIHexDecode /FlateDecode]"
        return self.add(f"<< {entries} {filters} /Length {len(packed)} >>\nstream\n{packed}\nendstream")

    def picture(self, image, box=WHOLE_PAGE):
        """Return the commands that draw a grey image in a box of left, bottom, width and height."""
        entries = f"/Subtype /Image /Width {image.width} /Height {image.height} /ColorSpace /DeviceGray"
        self.images.append(self.stream(image.tobytes(), f"{entries} /BitsPerComponent 8"))
        left, bottom, width, height = box
        return f"q {width} 0 0 {height} {left} {bottom} cm /I{len(self.images) - 1} Do Q "

    def field(self, entries):
        self.fields.append(self.add(f"<< /Type /Annot /Subtype /Widget /Rect [50 50 90 70] {entries} >>"))
        return self.fields[-1]

    def shapeless_font(self, characters=None):
        """Add the font F2, whose glyphs leave no ink. Its codes from 1 on stand for `characters`, if given."""
        glyph = self.stream("1000 0 0 0 0 0 d1")
        mapping = ""
        if characters:
            pairs = " ".join(f"<{code:02x}> <{ord(each):04x}>" for code, each in enumerate(characters, 1))
            ranges = "1 begincodespacerange <00> <ff> endcodespacerange"
            cmap = f"begincmap {ranges} {len(characters)} beginbfchar {pairs} endbfchar endcmap"
            mapping = f"/ToUnicode {self.stream(cmap)}"
        self.fonts["F2"] = self.add(
            "<< /Type /Font /Subtype /Type3 /FontBBox [0 0 0 0] /FontMatrix [.001 0 0 .001 0 0] "
            f"/CharProcs << /blank {glyph} >> /Encoding << /Differences [1 {'/blank ' * 127}] >> "
            f"/FirstChar 1 /LastChar 127 /Widths [{'1000 ' * 127}] {mapping} >>"
        )

    def page(self, commands, annotations=()):
        fonts = " ".join(f"/{name} {font}" for name, font in self.fonts.items())
        images = " ".join(f"/I{index} {image}" for index, image in enumerate(self.images))
        self.pages.append(
            self.add(
                f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents {self.stream(commands)} "
                f"/Resources << /Font << {fonts} >> /XObject << {images} >> >> /Annots [{' '.join(annotations)}] >>"
            )
        )
        return self

    def save(self, catalog=None):
        if catalog is None:
            catalog = f"/AcroForm << /Fields [{' '.join(self.fields)}] >>" if self.fields else ""
        self.objects[0] = f"<< /Type /Catalog /Pages 2 0 R {catalog} >>"
        self.objects[1] = f"<< /Type /Pages /Kids [{' '.join(self.pages)}] /Count {len(self.pages)} >>"
        return samples._pdf_file(self.objects, "")


def write(text, top=800, mode=0, left=100):
    """Return the commands that show ASCII text from a height downwards. Mode 3 is invisible."""
    lines = " ".join(f"<{line.encode().hex()}> Tj T*" for line in samples._paginate(text)[0])
    return f"q BT /F1 10 Tf {mode} Tr 14 TL {left} {top} Td {lines} ET Q "


def scan(text, dots_per_inch=150):
    """Return a grey image of the top of a page with the text."""
    with closing(pypdfium2.PdfDocument(samples.pdf(text))) as document, closing(document[0]) as page:
        return page.render(scale=dots_per_inch / 72, crop=(0, 600, 0, 0)).to_pil().convert("L")


def saved(image, format, **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()
