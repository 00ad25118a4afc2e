"""One shot of benches/propagator.rs, from that benchmark and from the same scheme in Devito."""

import re
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import devito
import numpy as np

# The setting of benches/propagator.rs.
ROWS, COLUMNS, STEPS, RECEIVERS = 321, 744, 1000, 372
SPACING, DT, PML, STRIDE = 12.5, 0.0015, 13, 4
BENCHMARK = f"{COLUMNS}x{ROWS}/f32/forward"


def ours(profile: str) -> float:
    """The fastest of a few rounds, in seconds."""
    command = ["cargo", "bench", "--quiet", "--profile", profile, "--bench", "propagator"]
    root = Path(__file__).parents[3]
    output = subprocess.check_output([*command, "--", BENCHMARK], cwd=root, text=True)
    found = re.search(rf"{BENCHMARK} \| (\d+) \|", output)
    if not found:
        raise SystemExit(f"benches/propagator.rs has no benchmark {BENCHMARK}:\n{output}")
    return int(found[1]) * 1e-3


def region(label: str, down: tuple, across: tuple, grid: devito.Grid) -> devito.SubDomain:
    class Region(devito.SubDomain):
        name = label

        def define(self, dimensions: tuple) -> dict:
            return dict(zip(dimensions, (down, across), strict=True))

    return Region(grid=grid)


def devito_timer(strips: bool) -> Callable[[], float]:
    """Times staggered fourth-order velocity and pressure with a split PML, as `ours` does.

    With `strips`, only the layers pay for the damping, as in the crate; without, every cell takes
    the one damped update, in longer loops. Fields are updated in place, and Devito compiles for
    this very processor and flushes denormals.
    """
    devito.configuration["log-level"] = "WARNING"
    devito.configuration["language"] = "C"
    shape = (ROWS + 2 * PML, COLUMNS + 2 * PML)
    extent, origin = tuple(SPACING * (n - 1) for n in shape), (-PML * SPACING,) * 2
    grid = devito.Grid(shape=shape, extent=extent, origin=origin)
    z, x = grid.dimensions

    def field(name: str, at: object) -> devito.TimeFunction:
        return devito.TimeFunction(
            name=name, grid=grid, space_order=4, staggered=at, save=devito.Buffer(1)
        )

    def coefficient(name: str, at: object, values: np.ndarray) -> devito.Function:
        function = devito.Function(name=name, grid=grid, space_order=4, staggered=at)
        function.data[:] = values
        return function

    def gain(name: str, along: devito.Dimension, offset: float) -> devito.Function:
        size = shape[grid.dimensions.index(along)]
        function = devito.Function(
            name=name,
            grid=grid,
            dimensions=(along,),
            shape=(size,),
            staggered=along if offset else None,
        )
        cells = np.arange(size) + offset
        depth = np.maximum(PML - cells, cells - (size - 1 - PML)).clip(0) / PML
        function.data[:] = 1 / (1 + 0.5 * depth**2)
        return function

    row, column = np.indices((ROWS, COLUMNS))
    velocity = np.pad(1500 + 2500 * row / ROWS + 50 * ((row + column // 9) % 7), PML, "edge")
    density = 310 * velocity**0.25
    p, p_x, v_z, v_x = (
        field("p", devito.NODE),
        field("split", devito.NODE),
        field("vz", z),
        field("vx", x),
    )
    modulus = coefficient("modulus", devito.NODE, DT * density * velocity**2)
    push_z = coefficient("bz", z, DT / density) * p.diff(z)
    push_x = coefficient("bx", x, DT / density) * p.diff(x)
    fall_z, fall_x = modulus * v_z.forward.diff(z), modulus * v_x.forward.diff(x)

    def damped(old: object, fall: object, factor: devito.Function) -> object:
        return factor * (2 * old - fall) - old

    # The pressure is updated in place, so it takes its horizontal part before that is replaced.
    new_x = damped(p_x, fall_x, gain("gx", x, 0.0))
    updates = [
        (v_z, v_z - push_z, damped(v_z, push_z, gain("hz", z, 0.5))),
        (v_x, v_x - push_x, damped(v_x, push_x, gain("hx", x, 0.5))),
        (p, p - fall_z - fall_x, new_x + damped(p - p_x, fall_z, gain("gz", z, 0.0))),
        (p_x, None, new_x),
    ]
    inner, whole = ("middle", PML, PML), ("middle", 0, 0)
    interior, layers = None, [None]
    if strips:
        interior = region("core", inner, inner, grid)
        layers = [region(f"z{side}", (side, PML), whole, grid) for side in ("left", "right")]
        layers += [region(f"x{side}", inner, (side, PML), grid) for side in ("left", "right")]
    equations = []
    for stage in (updates[:2], updates[2:]):
        if interior:
            equations += [
                devito.Eq(f.forward, new, subdomain=interior) for f, new, _ in stage if new
            ]
        for layer in layers:
            equations += [devito.Eq(f.forward, new, subdomain=layer) for f, _, new in stage]

    width = (COLUMNS - 1) * SPACING
    source = devito.SparseTimeFunction(name="src", grid=grid, npoint=1, nt=STEPS)
    source.coordinates.data[:] = 25.0, 0.5 * width
    phase = (np.pi * 5.0 * (DT * np.arange(STEPS) - 0.3)) ** 2
    source.data[:, 0] = np.cumsum((1 - 2 * phase) * np.exp(-phase))
    recorded = devito.ConditionalDimension("recorded", parent=grid.time_dim, factor=STRIDE)
    receivers = devito.SparseTimeFunction(
        name="rec", grid=grid, npoint=RECEIVERS, nt=STEPS // STRIDE, time_dim=recorded
    )
    receivers.coordinates.data[:, 0] = 25.0
    receivers.coordinates.data[:, 1] = width * np.arange(RECEIVERS) / RECEIVERS
    equations += [source.inject(p.forward, source), receivers.interpolate(p.forward)]
    operator = devito.Operator(equations, subs=grid.spacing_map)

    def shot() -> float:
        for wavefield in (p, p_x, v_z, v_x):
            wavefield.data[:] = 0
        start = time.perf_counter()
        operator.apply(time_M=STEPS - 1)
        return time.perf_counter() - start

    shot()
    traces = np.abs(receivers.data).max(axis=0)
    # The wave must have spread a kilometre, and weakened on the way.
    assert 0 < traces[RECEIVERS // 2 + 40] < 0.5 * traces[RECEIVERS // 2]
    return lambda: statistics.median(shot() for _ in range(10))
