"""The settings in a run's `Par_file` that its adjoint sources depend on."""

import math
import re
from pathlib import Path

from .._text import parse_number, read_text

# Settings that only one flavour has.
_MARKS = {"nchunks": "globe", "suppress_utm_projection": "3d", "p_sv": "2d"}
_SEISMOTYPES = {"1": "displacement", "2": "velocity", "3": "acceleration", "4": "pressure"}
_SEISMOTYPES |= {"6": "potential"}


class Settings:
    """A file of lines such as `DT = 1.1d-3  # a remark`, or `depth: 12.0`."""

    def __init__(self, path: Path, sign: str = "=") -> None:
        self.path = path
        self.lines = [re.split("[#!]", line)[0].strip() for line in read_text(path).split("\n")]
        self._values: dict[str, list[tuple[int, str]]] = {}
        for number, line in enumerate(self.lines, 1):
            name, found, value = line.partition(sign)
            if found:
                self._values.setdefault(name.strip().lower(), []).append((number, value.strip()))

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._values

    def text(self, name: str) -> str:
        return self._values.get(name.lower(), [(0, "")])[0][1]

    def number(
        self, name: str, *, is_positive: bool = False, is_whole: bool = False
    ) -> float | None:
        if name not in self:
            return None
        value = parse_number(self.text(name).rstrip(","))
        if value is None or not math.isfinite(value):
            raise self._error(name, "is not a number")
        if (is_positive and value <= 0) or (is_whole and value % 1):
            raise self._error(name, f"must be a positive{' whole' * is_whole} number")
        return value

    def flag(self, name: str, default: bool = False) -> bool:
        letter = self.text(name).lstrip(".")[:1].lower()
        if name in self and letter not in ("t", "f"):
            raise self._error(name, "is neither .true. nor .false.")
        return letter == "t" if name in self else default

    def require_once(self, *names: str) -> None:
        for name in names:
            if len({value.lower() for _, value in self._values.get(name.lower(), [])}) > 1:
                raise self._error(name, "is set again below, to another value")

    def _error(self, name: str, fault: str) -> ValueError:
        number, value = self._values[name.lower()][0]
        return ValueError(f"{self.path}, line {number}: {name} = {value[:40]} {fault}")


class ParFile(Settings):
    """GLOBE works out its own `dt` and `steps`, which are then `None`."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        every = "NTSTEP_BETWEEN_OUTPUT_SAMPLE"
        every = every if every in self else "subsamp_seismos"
        self.require_once("DT", "NSTEP", every, "anglerec", "USE_TRICK_FOR_BETTER_PRESSURE")
        self.solver = next((solver for name, solver in _MARKS.items() if name in self), None)
        self.dt = self.number("DT", is_positive=True)
        self.subsampling = int(self.number(every, is_positive=True, is_whole=True) or 1)
        self.asked_steps = int(self.number("NSTEP", is_positive=True, is_whole=True) or 0) or None
        # The solver takes a few more steps, so that it can write the last.
        self.steps = (
            self.asked_steps and -(-self.asked_steps // self.subsampling) * self.subsampling
        )
        self.samples = self.steps and self.steps // self.subsampling
        self.is_p_sv = self.flag("P_SV", default=True)
        # The degrees by which the receivers are turned.
        self.angle = self.is_p_sv * (self.number("anglerec") or 0.0)
        self.has_trick = self.flag("USE_TRICK_FOR_BETTER_PRESSURE")
        # What the solver records, if that is one thing.
        self.quantity = _SEISMOTYPES.get(self.text("seismotype"))
        if not (self.solver or self.dt or self.steps):
            raise ValueError(f"{path}: it has none of the settings of SPECFEM's Par_file")

    @property
    def is_geographic(self) -> bool:
        """Whether the places in `STATIONS` are latitudes and longitudes."""
        return self.solver == "globe" or not self.flag("SUPPRESS_UTM_PROJECTION", default=True)

    def contradiction(self, flag: str, given: object, found: str) -> ValueError:
        return ValueError(f"{flag} is {given}, but {self.path} {found}")

    def check(
        self, solver: str | None, dt: float | None, steps: int | None, names: tuple[str, str, str]
    ) -> None:
        """Refuses what the user said, by these `names`, if the file says otherwise."""
        if solver and self.solver and solver != self.solver:
            raise self.contradiction(names[0], solver, f"is for {self.solver}")
        if dt and self.dt and not math.isclose(dt, self.dt, rel_tol=1e-4):
            raise self.contradiction(names[1], dt, f"has DT = {self.dt:g}")
        if steps is not None and self.steps and steps not in (self.steps, self.asked_steps):
            raise self.contradiction(names[2], steps, f"has NSTEP = {self.asked_steps}")

    def check_adjoint(self, format: str, has_vectors: bool) -> None:
        """Refuses a run whose adjoint sources cannot be told from its seismograms."""
        if has_vectors and self.is_p_sv and self.flag("rec_normal_to_surface"):
            raise ValueError(
                f"{self.path}: with rec_normal_to_surface each receiver is turned by an angle that "
                "only the solver knows, so its adjoint source cannot be turned back"
            )
        is_gathered = self.solver == "3d" and self.flag("WRITE_SEISMOGRAMS_BY_MAIN")
        if format == "su" and is_gathered and (self.number("NPROC") or 1) > 1:
            raise ValueError(
                f"{self.path}: with WRITE_SEISMOGRAMS_BY_MAIN all receivers are in one Seismic "
                "Unix file, but each process reads its own adjoint file; run without it"
            )
