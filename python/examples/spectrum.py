"""The spectra of kinetic and magnetic energy in the Orszag-Tang vortex. Writes spectrum.png."""

import numpy as np
from matplotlib import pyplot

import subflux

POINTS = 128

simulation = subflux.Simulation(subflux.Case.load("orszag-tang", {"mesh.elements": [POINTS // 4] * 2}))
simulation.advance_to(0.5)
grid = simulation.fields().resample(POINTS)

wavenumbers = np.fft.fftfreq(POINTS, 1 / POINTS)
shells = np.rint(np.hypot(wavenumbers[:, None], wavenumbers)).astype(int)
figure, axes = pyplot.subplots(subplot_kw={"xlabel": "k", "ylabel": "E(k)"})
for name, weight, vector in (("kinetic", np.sqrt(grid["rho"]), "v"), ("magnetic", 1.0, "B")):
    energy = sum(abs(np.fft.fft2(weight * grid[vector + c], norm="forward")) ** 2 / 2 for c in "12")
    axes.loglog(range(1, POINTS // 2), np.bincount(shells.ravel(), energy.ravel())[1 : POINTS // 2], label=name)
    print(f"{name} energy: {energy.sum():.5f} in the spectrum, {simulation.diagnostics()[name + '_energy']:.5f} in all")
axes.legend()
figure.savefig("spectrum.png")
