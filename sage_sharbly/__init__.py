r"""
Hilbert modular forms and torsion classes by Voronoi reduction of sharbly cycles
"""

import sage.all  # noqa: F401  (first, or plain Python meets circular imports in Sage)

from .arithmetic.matrices import normal_form
from .sharbly.lifts import ReductionError
from .sharbly.module import Sharblies
from .voronoi.fan import VoronoiFan
