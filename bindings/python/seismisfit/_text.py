"""Text and numbers as people and Fortran write them, and cells that stay text."""

import codecs
import re
import unicodedata
from pathlib import Path

# Fortran writes D for a double's exponent, and drops the letter before one of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[dDeEqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# What a spreadsheet would run, and what `read_windows` would take for a comment.
_FORMULA = re.compile(r'[ "]*[=+@#-]')


def read_text(path: Path) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16 or an 8-bit code page."""
    return decoded(path.read_bytes())


def decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif 0 in data[:2] and any(data[:2]):
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    text = unicodedata.normalize("NFKC", text)
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a").replace("\N{MINUS SIGN}", "-")


def parse_number(field: str) -> float | None:
    """A comma that is left in a field is a decimal one."""
    found = _NUMBER.fullmatch(field.replace(",", "."))
    return float(f"{found[1]}e{found[2] or found[3] or 0}") if found else None


def require_plain_decimals(cells: list[tuple[int, str]]) -> None:
    """Refuses `1,250` among decimal points, and the reverse. Each cell comes with its line."""
    for mark, other in (",.", ".,"):
        doubtful = (it for it in cells if mark in it[1] and _THOUSANDS.fullmatch(it[1]))
        if (found := next(doubtful, None)) and any(other in cell for _, cell in cells):
            raise unclear_mark(*found)


def unclear_mark(line: int, cell: str) -> ValueError:
    return ValueError(
        f"line {line}: the mark in {cell} may part decimals or thousands; save the file with "
        "decimal points, and without separators of thousands"
    )


def as_cell(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    # Where the list separator is a semicolon, one starts a new cell.
    return ";".join(f"'{part}" if _FORMULA.match(part) else part for part in text.split(";"))


def from_cell(cell: str) -> str:
    """Undoes `as_cell`."""
    parts = cell.split(";")
    return ";".join(p[1:] if p[:1] == "'" and _FORMULA.match(p[1:]) else p for p in parts)
