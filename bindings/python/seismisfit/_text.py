"""Columns of numbers in text, as people and Fortran write them."""

import codecs
import io
import re
import unicodedata
import warnings
from pathlib import Path

import numpy as np

from ._arrays import Doubles

# A spreadsheet's errors start with a hash too.
_COMMENT = re.compile(r"#(?!N/A|DIV/|VALUE!|REF!|NUM!|NAME\?)|!|%|//")
# Fortran writes D for a double's exponent, and drops the letter before one of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[dDeEqQ]([+-]?\d+)|([+-]\d{3}))?", re.ASCII)
# What a program writes in place of a number that went wrong.
_FAILED_NUMBER = re.compile(
    r"[\s\"]*([+-]?(nan|inf(inity)?|n/?a)\b|#|\*+\s+[-+.\d])", re.IGNORECASE
)
# What a spreadsheet would run, and what `read_windows` would take for a comment.
_FORMULA = re.compile(r'[ "]*[=+@#-]')


def read_text(path: Path) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16 or an 8-bit code page."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    text = unicodedata.normalize("NFKC", text)
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a").replace("\N{MINUS SIGN}", "-")


def read_series(path: Path) -> tuple[Doubles, float | None, float | None]:
    """The values of a file of times and values, its first time and its step; or of values alone."""
    text = read_text(path)
    # NumPy reads a clean file ten times as fast. Only the careful reader knows lines.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            rows = np.loadtxt(io.StringIO(text), ndmin=2, comments=None)
        if np.isfinite(rows).all():
            return _series(rows, list(range(len(rows))))
    except (ValueError, UserWarning):
        pass
    try:
        return _series(*_rows(text))
    except ValueError as error:
        raise ValueError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None


def _series(rows: Doubles, lines: list[int]) -> tuple[Doubles, float | None, float | None]:
    if len(rows) < 2:
        raise ValueError("it has fewer than two rows of numbers")
    if rows.shape[1] == 1:
        return rows[:, 0], None, None
    if rows.shape[1] > 2:
        raise ValueError(f"line {lines[0]}: {rows.shape[1]} columns, and not a time and a value")
    times, steps = rows[:, 0], np.diff(rows[:, 0])
    # The times are rounded, so the step comes from the two ends.
    dt = float(f"{(times[-1] - times[0]) / (len(times) - 1):.12e}")
    usual = np.median(steps)
    uneven = np.flatnonzero((np.abs(steps - usual) > 0.6 * usual) | (steps <= 0)) + 1
    drifted = np.flatnonzero(np.abs(times - times[0] - dt * np.arange(len(times))) > 0.6 * dt)
    for row in [*uneven[:1], *drifted[:1]]:
        raise ValueError(
            f"line {lines[row]}: the time goes from {times[row - 1]:g} to {times[row]:g}, but must "
            f"rise in even steps, here of about {usual:g}"
        )
    return np.ascontiguousarray(rows[:, 1]), float(times[0]), dt


def _rows(text: str) -> tuple[Doubles, list[int]]:
    """The rows of numbers after any header, and the line that each is on."""
    rows: list[list[float]] = []
    lines: list[int] = []
    for line, content in enumerate(text.split("\n"), 1):
        fields = _fields(content)
        numbers = [parse_number(field) for field in fields]
        if not fields or (not rows and _is_header(content, numbers)):
            continue
        row = [number for number in numbers if number is not None and np.isfinite(number)]
        if len(row) < len(fields):
            raise ValueError(
                f"line {line}: {content.strip()[:60]!r} is not a row of finite numbers"
            )
        if rows and len(row) != len(rows[0]):
            found = f"{len(row)} columns, where line {lines[0]} has {len(rows[0])}"
            raise ValueError(f"line {line}: {found}")
        rows.append(row)
        lines.append(line)
    return np.array(rows), lines


def _is_header(line: str, numbers: list[float | None]) -> bool:
    """Words are a header. A damaged first row is not, or it would be lost without a sign."""
    if None not in numbers[:2] or _FAILED_NUMBER.match(line):
        return False
    has_a_value = re.search(r"^\W*\d|\d[.,]\d+([eEdD][+-]?\d+)?\W*$", line)
    is_setting = re.search(r"[:=]|^\s*[A-Za-z_]+\s+[^\s,]+\s*$", line)
    return len(numbers) > 2 or bool(is_setting) or not has_a_value


def _fields(line: str) -> list[str]:
    line = _COMMENT.split(line.replace("\N{ZERO WIDTH NO-BREAK SPACE}", ""), maxsplit=1)[0]
    # Fortran's fixed columns touch where a minus sign takes the last space.
    line = re.sub(r"(?<=\d)(?=-\d*\.\d)", " ", line)
    if re.search(r"[;\t|]", line.strip()) and not re.search(r",\s", line):
        fields = re.split(r"\s*[;|]\s*|\s+", line.strip().strip("|").strip())
    elif quoted := re.fullmatch(r'\s*"([^"]*)"\s*,\s*"([^"]*)"[\s,]*', line):
        fields = list(quoted.groups())
    elif re.search(r",\s|\s,", line.strip()) or len(line.split()) == 1:
        fields = line.split(",")
    else:
        fields = line.split()
    fields = [field.strip().strip("\"'").strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def parse_number(field: str) -> float | None:
    """A comma that is left in a field is a decimal one."""
    found = _NUMBER.fullmatch(field.replace(",", "."))
    return float(f"{found[1]}e{found[2] or found[3] or 0}") if found else None


def as_cell(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    # Where the list separator is a semicolon, one starts a new cell.
    return ";".join(f"'{part}" if _FORMULA.match(part) else part for part in text.split(";"))


def from_cell(cell: str) -> str:
    """Undoes `as_cell`."""
    parts = cell.split(";")
    return ";".join(p[1:] if p[:1] == "'" and _FORMULA.match(p[1:]) else p for p in parts)
