"""From a SymPy Lagrangian to a chaos map: the elastic pendulum, released from rest."""

import hbvm
import sympy
from sympy.physics.mechanics import dynamicsymbols

t = sympy.Symbol("t")
x, y = dynamicsymbols("x y")
lagrangian = (x.diff(t) ** 2 + y.diff(t) ** 2) / 2 - y - 2 * (sympy.sqrt(x**2 + y**2) - 1) ** 2
study = {
    "model": {"lagrangian": lagrangian, "coordinates": [x, y]},
    "time": {"end": 100},
    "ensemble": {"values": {x: {"grid": [0.01, 1.5, 100]}, y: {"grid": [-2.2, -0.3, 100]}}},
    "measure": {"indicators": ["sali"]},
}
mesh = hbvm.run(study).plot()
mesh.colorbar.set_label("SALI")
mesh.figure.savefig("chaos-map.png")
