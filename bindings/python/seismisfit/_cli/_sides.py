"""The files of one side of a measurement, and their traces as records."""

from dataclasses import dataclass, field

import numpy as np

from .._traces.record import Record
from ..files._arrays import Held
from ..files._gather import Gather, Rows
from ..files._layout import TRACE_HEADER
from ..files._names import POTENTIAL, PRESSURE, File
from ..files._segy import Segy
from ._readers import Contents


@dataclass
class Side:
    files: list[File]
    # What was read whole. Those without codes are also among the gathers.
    contents: list[Contents] = field(default_factory=list)
    gathers: list[Gather] = field(default_factory=list)
    # The nanoseconds of time 0 in the gathers that are still on disk.
    origin: int = 0
    _held: dict[Gather, Contents] = field(default_factory=dict)

    @property
    def coded(self) -> list[Contents]:
        held = set(map(id, self._held.values()))
        return [contents for contents in self.contents if id(contents) not in held]

    @property
    def on_disk(self) -> list[Gather]:
        return [gather for gather in self.gathers if gather not in self._held]

    def coded_records(self) -> list[Record]:
        return [record for contents in self.coded for record in contents.records]

    def hold(self, contents: Contents) -> None:
        """Makes a gather of it."""
        self.gathers.append(Held(contents.file, [record.data for record in contents.records]))
        self._held[self.gathers[-1]] = contents

    def records(self, gather: Gather, rows: Rows) -> list[Record]:
        """Each is named `FILE[INDEX]`."""
        file, headers = gather.file, gather.headers[rows]
        if gather in self._held:
            records = [self._held[gather].records[row] for row in rows]
        else:
            is_scalar = file.letter in (PRESSURE, POTENTIAL)
            channel = file.letter if is_scalar or not file.letter else f"BX{file.letter}"
            shared = ("", "", "", channel, file.quantity)
            is_rounded = isinstance(gather, Segy)
            starts = np.round(1e9 * headers["delay"]).astype(np.int64).tolist()
            columns = (
                gather.read(rows),
                headers["dt"].tolist(),
                starts,
                headers["is_dead"].tolist(),
            )
            records = [
                Record(
                    data,
                    dt,
                    self.origin + start,
                    *shared,
                    is_dead=is_dead,
                    is_rounded=is_rounded,
                    rank=file.rank,
                )
                for data, dt, start, is_dead in zip(*columns, strict=True)
            ]
        name, is_one = file.path.name, len(gather.headers) == 1
        for record, row in zip(records, rows.tolist(), strict=True):
            record.name = name if is_one else f"{name}[{row}]"
        return records


def su_headers(gather: Segy) -> list[tuple[bytes, str]]:
    """Each trace's `Record.su_header`."""
    raw = b"".join(part for _, part in gather.raw_headers())
    starts = range(0, len(raw), TRACE_HEADER)
    return [(raw[at : at + TRACE_HEADER], gather.layout.order) for at in starts]
