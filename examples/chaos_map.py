"""From a SymPy Hamiltonian to a chaos map: the elastic pendulum, released from rest."""

import hbvm
import matplotlib.pyplot as plt
import numpy as np
import sympy

x, y, px, py = sympy.symbols("x y px py")
hamiltonian = (px**2 + py**2) / 2 + y + 2 * (sympy.sqrt(x**2 + y**2) - 1) ** 2
study = {
    "model": {"hamiltonian": hamiltonian, "coordinates": [x, y], "momenta": [px, py]},
    "time": {"end": 100},
    "ensemble": {"values": {"x": {"grid": [0.01, 1.5, 100]}, "y": {"grid": [-2.2, -0.3, 100]}}},
    "measure": {"indicators": ["sali"]},
}
sali = hbvm.run(study).indicators["sali"].reshape(100, 100)

plt.imshow(np.log10(sali.T + 1e-16), origin="lower", extent=(0.01, 1.5, -2.2, -0.3))
plt.colorbar(label="log₁₀ SALI")
plt.xlabel("x")
plt.ylabel("y")
plt.savefig("chaos-map.png")
