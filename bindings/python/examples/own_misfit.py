"""Writes a misfit, checks its gradient, and races it against LAWI on a Gaussian lens."""

import numpy as np

import seismisfit as sm
from seismisfit import wave


class Centroid(sm.Misfit):
    """Half the squared delay between the traces' centres of energy."""

    def compute(
        self, predicted: np.ndarray, observed: np.ndarray, dt: float
    ) -> tuple[float, np.ndarray]:
        times = dt * np.arange(len(predicted))
        energy = predicted @ predicted
        centre = times @ predicted**2 / energy
        delay = centre - times @ observed**2 / (observed @ observed)
        # The adjoint source is the derivative of the value, over dt.
        return 0.5 * delay**2, 2 * delay * (times - centre) * predicted / (energy * dt)


# A fast lens in a square of 2.5 km, with two shots on each side and receivers on the other three.
axis = np.linspace(0, 2500, 101)
bump = np.exp(-((axis[:, None] - 1250) ** 2 + (axis - 1250) ** 2) / 1000**2)
truth, start = wave.Model(5200 + 900 * bump, 25), wave.Model(np.full(bump.shape, 5100), 25)


def side(number: int, count: int) -> list[tuple[float, float]]:
    along = 2500 * (np.arange(count) + 0.5) / count
    return [[(s, 0), (2500, s), (s, 2500), (0, s)][number % 4] for s in along]


dt, steps = 0.002, 400
wavelet = wave.ricker(20, dt * np.arange(steps) - 0.075)
shots = [
    wave.Shot(source, [place for turn in (1, 2, 3) for place in side(k + turn, 12)], wavelet)
    for k in range(4)
    for source in side(k, 2)
]
survey = wave.simulate(truth, shots, dt, steps, stride=3, pml_width=9)

trace = survey.predict(start)[0][18].astype(np.float64)
report = sm.check_gradient(Centroid(), trace, survey.observed[0][18], survey.recording_dt)
print(f"gradient: {report.diagnosis}, to {report.error:.0e}")

print(f"start: {wave.model_error(start, truth):.2f} %")
for misfit in (Centroid(), sm.Lawi(0.05, regularization="delta"), sm.LeastSquares()):
    found = survey.invert(start, misfit, 12, smoothing=4, bounds=(3000, 7500))
    print(f"{misfit.name}: {wave.model_error(found.model, truth):.2f} %")
