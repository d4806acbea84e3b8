r"""
A congruence subgroup as plain data: what the computation needs of it

EXAMPLES::

    sage: from sage_sharbly import HilbertGamma1
    sage: structure = HilbertGamma1(QuadraticField(5), 3)._structure
    sage: structure.name(), structure.cosets.size
    ('Gamma1(3)', 80)
"""

from __future__ import annotations

from functools import cached_property

import numpy
from sage.all import latex

from ..support.saving import Unique
from .cosets import CosetSpace, RowSpace, matrix_array
from .field import Chart
from .generated import MAX_GENERATED_NORM, GeneratedSpace, borel_generators, orbit_minima
from .ring import ONE, Mat, Pair

GAMMA0, GAMMA1, GENERATED = "Gamma0", "Gamma1", "generated"


class LevelStructure(Unique):
    """A kind of subgroup and its level; for the kind ``GENERATED``, also generators modulo the level."""

    def __init__(self, chart: Chart, kind: str, level: Pair, generators: tuple[Mat, ...]) -> None:
        self.chart, self.kind, self.level, self.generators = chart, kind, level, generators
        if kind != GENERATED:
            RowSpace.count(chart.ring, level, kind == GAMMA0)
        elif chart.ring.ideal_norm(level) > MAX_GENERATED_NORM:
            raise ValueError(f"this kind of subgroup is limited to levels of norm at most {MAX_GENERATED_NORM}")
        else:
            self.cosets = GeneratedSpace(chart.ring, level, generators)

    @cached_property
    def cosets(self) -> CosetSpace:
        """The cosets of the subgroup."""
        return RowSpace(self.chart.ring, self.level, self.kind == GAMMA0)

    def name(self) -> str:
        """Return a name such as ``Gamma0(7)``."""
        level = self.chart.ideal_name(self.level)
        if self.kind != GENERATED:
            return self.kind + level
        return f"<{len(self.generators)} generators modulo {level}>" if self.generators else "Gamma" + level

    def latex_name(self) -> str:
        """Return that name in TeX."""
        index = {GAMMA0: "_0", GAMMA1: "_1", GENERATED: "_H" if self.generators else ""}[self.kind]
        return rf"\Gamma{index}\left({latex(self.chart.element(self.level))}\right)"

    def at_level(self, level: Pair) -> LevelStructure:
        """Return the same kind of subgroup at another level."""
        self.require_standard("a change of level")
        return LevelStructure._instance(self.chart, self.kind, level, ())

    def require_standard(self, what: str) -> None:
        """Refuse a subgroup that is given by generators."""
        if self.kind == GENERATED:
            raise NotImplementedError(f"{what} is defined for Gamma0 and Gamma1 only, not for {self.name()}")

    def has_operator(self, ideal: Pair) -> bool:
        """Return whether the Hecke operator of an ideal is defined."""
        if self.kind != GENERATED:
            return True
        coprime = self.chart.ring.gcd(ideal, self.level) == ONE
        return coprime and self.cosets.point_of((*ideal, 0, 0, 0, 0, 1, 0)) >= 0

    def cusp_points(self) -> list[int]:
        """Return one coset for each cusp."""
        size = self.cosets.size
        moves, _ = self.cosets.act(numpy.arange(size), matrix_array(borel_generators(self.chart.ring)))
        return numpy.unique(orbit_minima(size, list(moves.T))).tolist()
