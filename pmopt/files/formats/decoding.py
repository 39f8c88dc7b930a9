"""The one place where files are opened and bytes become text."""

import codecs
import os
import re
from pathlib import Path

from pmopt.errors import InputError, spell
from pmopt.runtime import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1257 cp932 gb18030 cp949 big5"


def read_bytes(path: Path) -> bytes:
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long.)
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limits.FILE_BYTES
            data = b"" if too_large else file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if too_large or len(data) > limits.FILE_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {limits.FILE_BYTES >> 20} MB. Leave out what is not needed."
        )
    return data


def decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """Text with plain newlines. A code page that nothing in the file states is guessed, with a note."""
    encoding = _evident_encoding(data) or encoding or _guess_code_page(data, name, notes)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f"{name}: unknown encoding {encoding!r}. Pass {spell('encoding')} with one such as cp1252."
        ) from None
    except UnicodeError:
        raise InputError(
            f"{name}: not valid {encoding} text. Save it as UTF-8, or pass {spell('encoding')}."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name}: this is not a text file. Check its suffix, or save it again as UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) // 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _guess_code_page(data: bytes, name: str, notes: list[str]) -> str:
    from charset_normalizer import from_bytes

    # Western text has a stray accent here and there. Other scripts come as runs of high bytes.
    western = not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}", data)
    best = None if western else from_bytes(data, cp_isolation=_CODE_PAGES.split()).best()
    encoding = "cp1252" if best is None else best.encoding
    notes.append(
        f"{name} is not UTF-8 and was read as {encoding}. If names look wrong, pass {spell('encoding')}."
    )
    return encoding
