"""Inverts a 3-D grid with Deepwave, on a batch of the shots in each step.

python deepwave_3d.py [GRADIENTS]
"""

import sys

import deepwave
import torch

import seismisfit as sm

SPACING, DT, STEPS = 50.0, 0.007, 170

# The model is [z, y, x], and places are (x, y, z). Shots at the top are recorded at the bottom.
z, y, x = torch.meshgrid(*(torch.linspace(-1, 1, nodes) for nodes in (14, 16, 18)), indexing="ij")
start = torch.full_like(z, 2100.0)
truth = 2350 + 250 * torch.exp(-3 * (x**2 + y**2 + z**2))
sources = torch.tensor([(i, j, 0) for j in (2, 13) for i in (2, 9, 15)])
receivers = torch.tensor([(i, j, 13) for j in range(0, 16, 3) for i in range(1, 18, 3)])
ricker = deepwave.wavelets.ricker(6.0, STEPS, DT, 0.2)


def simulate(velocity: torch.Tensor, shots: list[int]) -> torch.Tensor:
    return deepwave.scalar(
        velocity,
        SPACING,
        DT,
        source_amplitudes=ricker.repeat(len(shots), 1, 1),
        source_locations=sources[shots, None].flip(-1),
        receiver_locations=receivers.flip(-1).repeat(len(shots), 1, 1),
        pml_width=6,
        pml_freq=6.0,
        max_vel=2900,
    ).receiver_amplitudes


run = sm.torch.invert(
    simulate,
    start,
    simulate(truth, list(range(len(sources)))),
    DT,
    spacing=SPACING,
    sources=SPACING * sources,
    receivers=SPACING * receivers,
    bounds=(1800, 2900),
    wavelet="known",
    batch=2,
    gradients=int(sys.argv[1]) if len(sys.argv) > 1 else 80,
)
errors = [100 * abs(model / truth.numpy() - 1).mean() for model in (start.numpy(), run.model)]
print("The model's error fell from {:.1f} % to {:.1f} %.".format(*errors))
