"""Multiply by a unit to give a value, and divide by one to read it.

>>> from sagrada.units import GeV, um
>>> 50 * um, 2500 / GeV
(0.05, 2.5)
"""

import math

mm = 1.0
um = 1e-3
cm = 10.0
m = 1e3

ns = 1.0
s = 1e9

MeV = 1.0
keV = 1e-3
GeV = 1e3

rad = 1.0
mrad = 1e-3
deg = math.pi / 180
