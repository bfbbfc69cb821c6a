"""Read what was filled into a form or typed onto a page. Neither is in the page's text layer.

Values come from the fields themselves, because their appearance may be missing, stale or cut off at the field's edge.
"""

from typing import Any

from pypdfium2 import raw

from neardup.files.extract.formats.printed.pdfium.strings import fetch_string

PASSWORD_FLAG = 1 << 13
BUTTONS = (raw.FPDF_FORMFIELD_CHECKBOX, raw.FPDF_FORMFIELD_RADIOBUTTON)
CHOICES = (raw.FPDF_FORMFIELD_COMBOBOX, raw.FPDF_FORMFIELD_LISTBOX)


class Form:
    """The fields of one document. No script of the document is run."""

    def __init__(self, document: Any) -> None:
        # PDFium keeps a pointer to this. pypdfium2's `init_forms` would skip fields that a merge left without a form.
        self._settings = raw.FPDF_FORMFILLINFO(version=2)
        self._handle = raw.FPDFDOC_InitFormFillEnvironment(document.raw, self._settings)
        self._seen: set[tuple[str, str]] = set()

    def close(self) -> None:
        raw.FPDFDOC_ExitFormFillEnvironment(self._handle)

    def values(self, page: Any) -> list[str]:
        """Return the page's values in the file's order. A field that is shown in several places counts once."""
        values = []
        is_loaded = False
        try:
            for index in range(raw.FPDFPage_GetAnnotCount(page.raw)):
                annotation = raw.FPDFPage_GetAnnot(page.raw, index)
                try:
                    kind = raw.FPDFAnnot_GetSubtype(annotation)
                    if raw.FPDFAnnot_GetFlags(annotation) & raw.FPDF_ANNOT_FLAG_HIDDEN:
                        continue
                    if kind == raw.FPDF_ANNOT_FREETEXT:
                        values.append(_entry(annotation, b"Contents"))
                    elif kind == raw.FPDF_ANNOT_WIDGET:
                        if not is_loaded:
                            raw.FORM_OnAfterLoadPage(page.raw, self._handle)
                            is_loaded = True
                        values.append(self._new_value(annotation))
                finally:
                    raw.FPDFPage_CloseAnnot(annotation)
        finally:
            if is_loaded:
                raw.FORM_OnBeforeClosePage(page.raw, self._handle)
        return ["\n".join(value.strip().splitlines()) for value in values if value.strip()]

    def _new_value(self, widget: Any) -> str:
        name = fetch_string(raw.FPDFAnnot_GetFormFieldName, self._handle, widget)
        value = self._value(widget, name)
        if name and (name, value) in self._seen:
            return ""
        self._seen.add((name, value))
        return value

    def _value(self, widget: Any, name: str) -> str:
        kind = raw.FPDFAnnot_GetFormFieldType(self._handle, widget)
        if kind in BUTTONS:
            # "Yes" alone would not say which box is ticked.
            state = self._state(widget)
            return f"{name}: {state}" if state not in ("", "Off") else ""
        if kind in CHOICES and (labels := self._selected_labels(widget)):
            return "\n".join(labels)
        if kind in CHOICES or kind == raw.FPDF_FORMFIELD_TEXTFIELD:
            if raw.FPDFAnnot_GetFormFieldFlags(self._handle, widget) & PASSWORD_FLAG:
                return ""
            return fetch_string(raw.FPDFAnnot_GetFormFieldValue, self._handle, widget)
        if kind < 0 and _entry(widget, b"FT") == "Tx":
            return _entry(widget, b"V")  # PDFium makes no field of a widget that has no name.
        return ""

    def _state(self, widget: Any) -> str:
        """Return the state of a button. Some programs set only the one that is shown, and others only the value."""
        for key in (b"AS", b"V"):
            if (state := _entry(widget, key)) not in ("", "Off"):
                return state
        return ""

    def _selected_labels(self, widget: Any) -> list[str]:
        return [
            fetch_string(raw.FPDFAnnot_GetOptionLabel, self._handle, widget, index)
            for index in range(raw.FPDFAnnot_GetOptionCount(self._handle, widget))
            if raw.FPDFAnnot_IsOptionSelected(self._handle, widget, index)
        ]


def _entry(annotation: Any, key: bytes) -> str:
    return fetch_string(raw.FPDFAnnot_GetStringValue, annotation, key)
