"""Inverts two components of elastic waves for `vp` and `vs`, with Deepwave.

python deepwave_elastic.py [GRADIENTS]
"""

import sys

import deepwave
import torch

import seismisfit as sm

SPACING, DT, STEPS, NODES = 25.0, 0.003, 420, 36

# Shots go down one borehole, and are recorded in another. Each speed has an anomaly of its own.
z, x = torch.meshgrid(*[torch.linspace(-1, 1, NODES)] * 2, indexing="ij")
start = {"vp": torch.full_like(z, 3000.0), "vs": torch.full_like(z, 1700.0)}
truth = {
    "vp": 3150 + 250 * torch.exp(-6 * (x**2 + (z + 0.3) ** 2)),
    "vs": 1800 - 150 * torch.exp(-6 * (x**2 + (z - 0.3) ** 2)),
}
sources = torch.tensor([(2, depth) for depth in range(3, NODES, 10)])
receivers = torch.tensor([[(NODES - 3, depth) for depth in range(2, NODES - 1, 2)]] * len(sources))
ricker = deepwave.wavelets.ricker(7.0, STEPS, DT, 0.2)


def simulate(model: dict[str, torch.Tensor], shots: list[int]) -> torch.Tensor:
    """`[shot, component, receiver, time]`, from a force that points down and across."""
    force = (ricker.repeat(len(shots), 1, 1), sources[shots, None].flip(-1))
    result = deepwave.elastic(
        *deepwave.vpvsrho_to_lambmubuoyancy(model["vp"], model["vs"], torch.full_like(z, 2200.0)),
        SPACING,
        DT,
        sources={"y": force, "x": force},
        receivers=dict.fromkeys("yx", receivers[shots].flip(-1)),
        pml_width=8,
        pml_freq=7.0,
        max_vel=3800,
    )
    return torch.stack([result.receiver_amplitudes_y, result.receiver_amplitudes_x], dim=1)


run = sm.torch.invert(
    simulate,
    start,
    simulate(truth, list(range(len(sources)))),
    DT,
    spacing=SPACING,
    sources=SPACING * sources,
    receivers=SPACING * receivers,
    bounds={"vp": (2700, 3800), "vs": (1400, 1900)},
    wavelet="known",
    gradients=int(sys.argv[1]) if len(sys.argv) > 1 else 120,
)
errors = {
    name: [100 * abs(model / true.numpy() - 1).mean() for model in (start[name].numpy(), found)]
    for (name, true), found in zip(truth.items(), run.model.values(), strict=True)
}
for name, (before, after) in errors.items():
    print(f"{name}: the error fell from {before:.1f} % to {after:.1f} %")
