"""How the jump in pressure sets the density profile of Sod's shock tube. Writes sweep.png."""

from matplotlib import pyplot

import subflux

figure, axes = pyplot.subplots()
for ratio in (2, 10, 100):
    case = subflux.Case.load("sod", {"initial.p": f"if(x < 0.5, 1, 1 / {ratio})"})
    simulation = subflux.Simulation(case)
    simulation.advance_to(case.end)
    simulation.fields().plot("rho", axes, label=f"pressure ratio {ratio}")
axes.legend()
figure.savefig("sweep.png")
