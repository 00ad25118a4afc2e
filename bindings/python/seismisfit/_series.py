"""Reading a trace from text: a column of times and one of values, or values alone."""

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from . import _native
from ._arrays import Doubles
from ._text import decoded, parse_number, require_plain_decimals, unclear_mark

# A spreadsheet's errors start with a hash too.
_COMMENT = re.compile(r"#(?!N/A|DIV/|VALUE!|REF!|NUM!|NAME\?)|!|%|//")
# What a program writes in place of a number that went wrong.
_FAILED_NUMBER = re.compile(
    r"[\s\"]*([+-]?(nan|inf(inity)?|n/?a|null|none)\b|#|\*+\s+[-+.\d])", re.IGNORECASE
)
_DECIMAL_COMMA = re.compile(r'"?([+-]?\d+)(?:,(\d+))?([eE][+-]?\d+)?"?')
_EXPONENT = re.compile(r"(?<=[\d.])[deq]?[+-]\d*$|[deq]\d*$", re.IGNORECASE)
# Headings of a column that counts the samples, and the unit in one of times.
_COUNTER = re.compile(r"(sample|index|idx|step|row)\w*( ?(number|no\.?))?|i|it|n|no\.?|nr\.?|")
_UNIT = re.compile(
    r"\W*(?:time|t|twt|zeit)[\s_(\[/]+(?:in )?(m|milli|u|μ|micro|n|nano)s(?:ec\w*)?\b"
)
_TIME = re.compile(r"(time|t|twt|zeit|seconds)(\b|_)")
_NO_VALUE = re.compile(r'[\s",;]*|[^#!%/:=]*\d[.,]\d+\W*')
_SECONDS = {"m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}


class Series(NamedTuple):
    """`first` and `dt` are in seconds, and are `None` if the file has no times."""

    values: Doubles
    first: float | None = None
    dt: float | None = None
    # If the times could be the samples' numbers, whether they are written as whole numbers.
    count_style: Literal["whole", "decimal"] | None = None
    # In one column, the first line that has no number but may have been meant for a sample.
    doubtful_line: int | None = None


class _Rows(NamedTuple):
    numbers: Doubles
    lines: Sequence[int]
    # The last line above the numbers, in lower case.
    heading: str = ""


def read_series(path: Path) -> Series:
    with open(path, "rb", buffering=0) as file:
        data = file.read()
    if (clean := _native.plain_rows(data)) is not None and (found := _evenly(clean)) is not None:
        return found
    try:
        text = decoded(data)
        rows = _plain_rows(text) or _rows(text)
        _require_whole(text)
        return _series(rows, text)
    except ValueError as error:
        raise ValueError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None


def _plain_rows(text: str) -> _Rows | None:
    rows = _native.plain_rows(f"{text.rstrip()}\n".encode())
    return None if rows is None else _Rows(rows, range(1, len(rows) + 1))


def _step(times: Doubles) -> float:
    # The times are rounded, so the step comes from the two ends.
    return float(f"{(times[-1] - times[0]) / (len(times) - 1):.12e}")


def _evenly(rows: Doubles) -> Series | None:
    """The usual case: two columns, whose times need no second look."""
    if len(rows) < 2 or rows.shape[1] != 2 or not (dt := _even_step(rows[:, 0].tobytes())):
        return None
    return Series(rows[:, 1].copy(), float(rows[0, 0]), dt)


# The files of one run all have the same times.
@functools.lru_cache(maxsize=1)
def _even_step(column: bytes) -> float | None:
    dt = _step(times := np.frombuffer(column))
    drift = np.abs(times - times[0] - dt * np.arange(len(times))).max()
    return dt if 0 < dt != 1 and drift <= 0.1 * dt else None


def _series(rows: _Rows, text: str) -> Series:
    numbers, lines, heading = rows
    if len(numbers) < 2:
        raise ValueError("it has fewer than two rows of numbers")
    if numbers.shape[1] == 1:
        return Series(numbers[:, 0], doubtful_line=_lost_sample(lines, text.split("\n")))
    titles = [title.strip("\"' ") for title in re.split(r"[,;\t|]| {2,}", heading.lstrip("#%! "))]
    titles = titles if len(titles) > 1 else [*"".join(titles).split(" ", 1), ""]
    is_counted = numbers[0, 0] in (0, 1) and bool((np.diff(numbers[:, 0]) == 1).all())
    if is_counted and heading and _COUNTER.fullmatch(titles[0]):
        rest = _Rows(numbers[:, 1:], lines, ",".join(titles[1:]))
        return Series(numbers[:, 1].copy()) if numbers.shape[1] == 2 else _series(rest, text)
    is_rising = (np.diff(numbers[:, 0]) > 0).all()
    if numbers.shape[1] == 2 and _TIME.match(titles[1]) and not is_rising:
        numbers, heading = numbers[:, ::-1], titles[1]
    if numbers.shape[1] > 2:
        raise ValueError(f"line {lines[0]}: {numbers.shape[1]} columns, and not a time and a value")
    times, steps, dt = numbers[:, 0], np.diff(numbers[:, 0]), _step(numbers[:, 0])
    usual = np.median(steps)
    uneven = np.flatnonzero((np.abs(steps - usual) > 0.6 * usual) | (steps <= 0)) + 1
    drifted = np.flatnonzero(np.abs(times - times[0] - dt * np.arange(len(times))) > 0.6 * dt)
    for row in [*uneven[:1], *drifted[:1]]:
        raise ValueError(
            f"line {lines[row]}: the time goes from {times[row - 1]:g} to {times[row]:g}, but must "
            f"rise in even steps, here of about {usual:g}"
        )
    if unit := _UNIT.match(heading):
        first, dt = (float(f"{x * _SECONDS[unit[1]]:.12e}") for x in (times[0], dt))
        return Series(numbers[:, 1].copy(), first, dt)
    is_whole = _fields(text.split("\n")[lines[0] - 1])[0].isdigit()
    found = Series(numbers[:, 1].copy(), float(times[0]), dt)
    return found._replace(count_style="whole" if is_whole else "decimal") if is_counted else found


def _lost_sample(lines: Sequence[int], contents: list[str]) -> int | None:
    """The first line that is empty or ends in a value, among the rows or just above them."""
    between = sorted(set(range(max(lines[0] - 1, 1), lines[-1])) - set(lines))
    return next((line for line in between if _NO_VALUE.fullmatch(contents[line - 1])), None)


def _require_whole(text: str) -> None:
    """A last line with no end may have lost its exponent, and would then be a spike."""
    last = [fields[-1] for line in text.rsplit("\n", 11)[-11:] if (fields := _fields(line))]
    if text[-1:].isspace() or len(last) < 2:
        return
    *exponents, own = (len(found[0]) if (found := _EXPONENT.search(it)) else 0 for it in last)
    *sizes, size = (abs(parse_number(field) or 0.0) for field in last)
    if size and own < min(exponents) and not max(sizes) / 100 < size < 100 * max(sizes):
        line = text.count("\n") + 1
        raise ValueError(
            f"line {line}: the file ends within a number, {last[-1]}; it was cut short"
        )


def _rows(text: str) -> _Rows:
    """The rows of numbers after any header, and the line that each is on."""
    rows: list[list[float]] = []
    lines: list[int] = []
    contents, heading, cells = text.split("\n"), "", []
    is_one_column = _has_decimal_commas_alone(contents)
    table = [_fields(f"{it};" if is_one_column and "#" not in it else it) for it in contents]
    width = _width_before_remarks(table)
    for line, (content, fields) in enumerate(zip(contents, table, strict=True), 1):
        if heading and fields[width:] and _is_word(fields[width]):
            fields = fields[:width]
        numbers = [parse_number(field) for field in fields]
        if not fields or (not rows and _is_header(content, numbers)):
            heading = heading if rows or not content.strip(' \t,;"') else content.lower()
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
        cells += [(line, field) for field in fields]
    require_plain_decimals(cells)
    return _Rows(np.array(rows), lines, heading)


def _width_before_remarks(table: list[list[str]]) -> int:
    """How many numbers the last rows start with."""
    widths = [
        next((at for at, field in enumerate(fields) if parse_number(field) is None), len(fields))
        for fields in table[-9:]
    ]
    return max(*widths, 1)


def _is_word(field: str) -> bool:
    return field[:1].isalpha() and not _FAILED_NUMBER.match(field)


def _has_decimal_commas_alone(contents: list[str]) -> bool:
    """`0,25` is one number, unless what stands before the commas rises as times do."""
    numeric = [line.strip() for line in contents if re.match(r'\s*"?[-+]?\d', line)]
    found = [match for line in numeric if (match := _DECIMAL_COMMA.fullmatch(line))]
    if len(found) < max(len(numeric) - 3, 2) or not any(match[2] for match in found):
        return False
    if np.median(np.diff([float(match[1]) for match in found])) > 0:
        return False
    commas = [match for match in found if match[2]]
    if all(len(m[2]) == 3 and not m[3] and m[1].strip("+-0") for m in commas):
        line = next(n for n, it in enumerate(contents, 1) if it.strip() == commas[0][0])
        raise unclear_mark(line, commas[0][0])
    return True


def _is_header(line: str, numbers: list[float | None]) -> bool:
    """Words are a header. A damaged first row is not, or it would be lost without a sign."""
    # That is what pandas writes above a column with no name.
    if line == ",0":
        return True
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
