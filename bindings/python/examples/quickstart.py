"""Inverts a cycle-skipped model with Deepwave, and draws the report.

python quickstart.py [GRADIENTS]
"""

import sys

import deepwave
import torch

import seismisfit as sm

SPACING, DT, STEPS, SHOTS = 50.0, 0.007, 560, 6

# The earth gets faster with depth, in dipping layers around a slow lens. The start is 15 % slow.
z, x = torch.meshgrid(torch.arange(32.0), torch.arange(100.0), indexing="ij")
start = 0.85 * (2000 + 45 * z)
lens = torch.exp(-(((x - 55) / 12) ** 2) - ((z - 10) / 4) ** 2)
truth = (2000 + 45 * z) * (1 + 0.04 * torch.sin(0.7 * z + 0.04 * x).sign() - 0.15 * lens)

# Places are (x, z) in metres, and Deepwave takes them as nodes, depth first.
sources = torch.tensor([(200.0 + 900 * shot, SPACING) for shot in range(SHOTS)])
receivers = torch.tensor([[(100.0 * i, SPACING) for i in range(50)]] * SHOTS)
ricker = deepwave.wavelets.ricker(5.0, STEPS, DT, 0.3)


def simulate(
    velocity: torch.Tensor, shots: list[int], wavelet: torch.Tensor = ricker
) -> torch.Tensor:
    return deepwave.scalar(
        velocity,
        SPACING,
        DT,
        source_amplitudes=wavelet.repeat(len(shots), 1, 1),
        source_locations=(sources[shots, None].flip(-1) / SPACING).long(),
        receiver_locations=(receivers[shots].flip(-1) / SPACING).long(),
        pml_width=10,
        pml_freq=5.0,
        max_vel=4000,
    ).receiver_amplitudes


# The data come from another wavelet than the one that the inversion fires, and hold noise.
observed = simulate(truth, list(range(SHOTS)), ricker.roll(12).diff(prepend=ricker[:1]))
noise = torch.randn(observed.shape, generator=torch.Generator().manual_seed(0))
observed += 0.05 * observed.std(-1, keepdim=True) * noise
gradients = int(sys.argv[1]) if len(sys.argv) > 1 else 100

run = sm.torch.invert(
    simulate, start, observed, DT,
    spacing=SPACING, sources=sources, receivers=receivers, bounds=(1400, 4000), gradients=gradients,
)  # fmt: skip
print(run.report())
run.report().plot("report.png")

errors = [100 * abs(model / truth.numpy() - 1).mean() for model in (start.numpy(), run.model)]
print("The model's error fell from {:.1f} % to {:.1f} %. See report.png.".format(*errors))
