"""SEG-Y, Seismic Unix and SEG-2 files, written byte by byte from the standards."""

import struct
from pathlib import Path

import numpy as np

# The first byte of each field, counted from 1 as the standard does, and its type.
FIELDS = {
    "tracl": (1, "i"), "fldr": (9, "i"), "tracf": (13, "i"), "ep": (17, "i"), "trid": (29, "h"),
    "offset": (37, "i"), "gelev": (41, "i"), "selev": (45, "i"), "sdepth": (49, "i"),
    "scalel": (69, "h"), "scalco": (71, "h"), "sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"),
    "gy": (85, "i"), "delrt": (109, "h"), "ns": (115, "H"), "dt": (117, "H"), "trwf": (169, "h"),
    "sctrh": (215, "h"), "spare": (233, "i"),
}  # fmt: skip
TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 11: "u2"}


def shot(traces=5, samples=200, dt=0.002, first=0.1, start=0.0, frequency=20.0):
    """A wavelet that comes 20 ms later in each trace."""
    times = start + dt * np.arange(samples) - first - 0.02 * np.arange(traces)[:, None]
    phase = (np.pi * frequency * times) ** 2
    return np.float32((1 - 2 * phase) * np.exp(-phase))


def encoded(row, code, order):
    if code != 7:
        return row.astype(order + TYPES[code]).tobytes()
    endian = {">": "big", "<": "little"}[order]
    return b"".join(int(x).to_bytes(3, endian, signed=True) for x in row)


def traces(data, order="<", code=5, extra=0, **fields):
    parts = []
    for at, row in enumerate(data):
        header = bytearray(240 + extra)
        for name, values in ({"ns": len(row), "dt": 2000} | fields).items():
            first, kind = FIELDS[name]
            value = np.broadcast_to(values, len(data))[at]
            struct.pack_into(order + kind, header, first - 1, value)
        parts += [header, encoded(row, code, order)]
    return b"".join(parts)


def write_su(path, data, order="<", **fields):
    Path(path).write_bytes(traces(data, order, **fields))
    return path


def write_segy(path, data, order=">", code=5, interval=2000, texts=(), binary=(), **fields):
    """`binary` has more fields of the binary header, each as its first byte, type and value."""
    head = bytearray("C 1".ljust(3200).encode("cp500") + bytes(400))
    usual = [(3217, "H", interval), (3221, "H", len(data[0]) % 2**16), (3225, "h", code)]
    for first, kind, value in [*usual, (3505, "h", len(texts)), *binary]:
        struct.pack_into(order + kind, head, first - 1, value)
    head += b"".join(text.ljust(3200).encode() for text in texts)
    Path(path).write_bytes(head + traces(data, order, code, **({"dt": interval} | fields)))
    return path


def write_seg2(path, data, order="<", **keywords):
    """Each keyword has one value, or a list with one for each trace."""
    blocks = []
    for at, row in enumerate(data):
        strings = b""
        for key, value in ({"SAMPLE_INTERVAL": 0.002} | keywords).items():
            text = f"{key} {value[at] if isinstance(value, list) else value}\0".encode()
            strings += struct.pack(order + "H", len(text) + 2) + text
        strings += bytes(4 - len(strings) % 4 + 4)
        sizes = struct.pack(order + "HHIIB", 0x4422, 32 + len(strings), 4 * len(row), len(row), 4)
        blocks.append(sizes.ljust(32, b"\0") + strings + row.astype(order + "f4").tobytes())
    starts = 36 + 4 * len(data) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(order + "HHHHB2sB2s", 0x3A55, 1, 4 * len(data), len(data), 1, b"", 1, b"\n")
    pointers = starts.astype(order + "u4").tobytes() + bytes(4)
    Path(path).write_bytes(head.ljust(32, b"\0") + pointers + b"".join(blocks))
    return path
