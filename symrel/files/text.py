"""Reading a user's file as text."""

import codecs
import re
import unicodedata
from pathlib import Path

from symrel.atomic import PathLike
from symrel.errors import InputError, brief

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes that Western text in Windows-1252 has no use for, and runs too long to be its accents.
_OTHER_CODE_PAGE = re.compile(
    rb"[\x81-\x83\x86-\x88\x8d\x8f\x90\x98\x9d]|[\xa1-\xff]{4}|(?<![A-Za-z])[\xc0-\xff]{3}(?![A-Za-z])"
)
_FENCED = re.compile(r"```\w*(\n.*)```", re.DOTALL)


def read_bytes(path: PathLike, most: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(most + 1)
    except TypeError:
        raise InputError(f"expected the path of a file, got {brief(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most:
        raise InputError(f"it is larger than the limit of {most:,} bytes")
    return data


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or Windows-1252, with plain line ends and composed accents."""
    text = _characters(data).lstrip("\ufeff").removesuffix("\x1a")
    text = unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
    fenced = _FENCED.fullmatch(text.strip())
    return fenced[1] if fenced else text


def _characters(data: bytes) -> str:
    wide = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    for name, high_bytes in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[:200:2])):
        if wide is None and 2 * high_bytes.count(0) > len(high_bytes) > 1:
            wide = name
    try:
        return data.decode(wide or "utf-8")
    except UnicodeDecodeError:
        if wide:
            raise InputError(f"it is not valid {wide.upper()} text; save it as UTF-8") from None
    if b"\0" in data:
        raise InputError("it is not a text file")
    # Line by line, since a file edited on two systems may hold both encodings.
    return "".join(_line(line, row) for row, line in enumerate(data.splitlines(True), start=1))


def _line(line: bytes, row: int) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        pass
    if re.search(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]|\xef\xbb\xbf", line) or _OTHER_CODE_PAGE.search(
        line
    ):
        raise InputError(f"line {row} is in neither UTF-8 nor Windows-1252; save the file as UTF-8")
    return line.decode("cp1252")
