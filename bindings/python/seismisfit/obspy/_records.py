"""What the headers of ObsPy's traces mean."""

import math
from typing import Any

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from .._traces.record import Place, Record
from ..files import _segy
from ..files._gather import Headers

# ObsPy's names for the fields of a SEG-Y or Seismic Unix header.
_FIELDS = {
    "fldr": "original_field_record_number",
    "tracf": "trace_number_within_the_original_field_record",
    "ep": "energy_source_point_number",
    "trid": "trace_identification_code",
    "offset": "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group",
    "gelev": "receiver_group_elevation",
    "selev": "surface_elevation_at_source",
    "sdepth": "source_depth_below_surface",
    "scalel": "scalar_to_be_applied_to_all_elevations_and_depths",
    "scalco": "scalar_to_be_applied_to_all_coordinates",
    "sx": "source_coordinate_x",
    "sy": "source_coordinate_y",
    "gx": "group_coordinate_x",
    "gy": "group_coordinate_y",
    "delrt": "delay_recording_time",
    "ns": "number_of_samples_in_this_trace",
    "dt": "sample_interval_in_ms_for_this_trace",
    "sctrh": "scalar_to_be_applied_to_times",
}
_SAC_QUANTITIES = {7: "velocity", 8: "acceleration"}


def traces_of(data: Trace | Stream) -> list[Trace]:
    if isinstance(data, Trace):
        return [data]
    if isinstance(data, Stream):
        return list(data)
    raise TypeError(f"expected an ObsPy Trace or Stream, not {type(data).__name__}")


def record_of(trace: Trace) -> Record:
    """It shares the samples."""
    stats = trace.stats
    codes = (str(stats.network), str(stats.station), str(stats.location), str(stats.channel))
    record = Record(trace.data, _interval(trace), stats.starttime.ns, *codes)
    record.quantity, record.rank = stats.get("quantity"), stats.get("rank", 0)
    angles = (stats.get("back_azimuth"), sac(trace, "baz"))
    record.back_azimuth = next((a for a in angles if a is not None and a == a), None)
    record.sac_azimuth = sac(trace, "cmpaz")
    record.azimuth = stats.get("azimuth", record.sac_azimuth)
    record.distance = sac(trace, "dist")
    if None not in (degrees := (sac(trace, "stla"), sac(trace, "stlo"))):
        record.place = Place.on_globe(*map(float, degrees))
        record.site = " ".join(
            str(sac(trace, it) or 0.0) for it in ("stla", "stlo", "stel", "stdp")
        )
    if "su_header" in stats:
        record.su_header = stats.su_header, stats.get("su_order", "=")
    if (header := shot_header(trace)) is not None:
        delay = round(1e9 * header["delay"][0])
        record.is_dead, record.is_rounded = bool(header["is_dead"][0]), True
        record.delays = delay, delay + record.start - _date_of_shot(trace).ns
    return record


def quantity_in_sac(trace: Trace) -> str | None:
    return _SAC_QUANTITIES.get(sac(trace, "idep"))


def sac(trace: Trace, key: str) -> Any:
    """A field of the SAC header, if there is one and it is set."""
    value = trace.stats.get("sac", {}).get(key)
    return None if value is None or value == -12345 else value


def shot_header(trace: Trace) -> Headers | None:
    """What the header of SEG-Y or Seismic Unix says, if there is one, as an array of one."""
    if (header := _trace_header(trace)) is None:
        return None
    fields = {name: np.array([getattr(header, long, 0)]) for name, long in _FIELDS.items()}
    fields["sctrh"] = _segy.time_scalars(fields["sctrh"], "segy" in trace.stats, 0)
    return _segy.understood(fields)


def _trace_header(trace: Trace) -> Any:
    return (trace.stats.get("segy") or trace.stats.get("su") or {}).get("trace_header")


def _interval(trace: Trace) -> float:
    """The sampling interval. ObsPy rounds a SAC file's to microseconds, and this undoes that."""
    rounded: float = trace.stats.delta
    stored = float(sac(trace, "delta") or rounded)
    if abs(stored - rounded) > 0.51e-6 or math.isclose(stored, rounded, rel_tol=1.2e-7):
        return rounded
    rate = round(1 / stored)
    return 1 / rate if math.isclose(rate * stored, 1, rel_tol=1.2e-7) else stored


def _date_of_shot(trace: Trace) -> UTCDateTime:
    """The start that ObsPy gave the trace when it read it, before any trimming."""
    header = _trace_header(trace)
    if (year := getattr(header, "year_data_recorded", 0)) <= 0:
        return UTCDateTime(0)
    year += 0 if year > 99 else 2000 if year < 30 else 1900
    clock = [getattr(header, f, 0) for f in ("hour_of_day", "minute_of_hour", "second_of_minute")]
    days = max(getattr(header, "day_of_year", 0) - 1, 0)
    return UTCDateTime(year, 1, 1) + 86400 * days + 3600 * clock[0] + 60 * clock[1] + clock[2]
