r"""
Hilbert modular forms and torsion classes by Voronoi reduction of sharbly cycles
"""

import sage.all  # noqa: F401  (first, or plain Python meets circular imports in Sage)
