r"""
The parameters of a space, as one value

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: SharblyHomology(QuadraticField(5), 7, weight=4)._parameters.description()
    'weight (4, 4) for Gamma0(7) over Q(sqrt(5))'
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sage.all import latex

from .characters import RayClassCharacter, RayClassCharacters
from .field import Chart
from .level_structure import LevelStructure
from .ring import Pair, QuadraticRing

Weight = tuple[int, int]


@dataclass(frozen=True)
class Parameters:
    """Everything that defines a homology space, except its base ring."""

    group: LevelStructure
    weight: Weight
    #: Primitive; ``None`` unless the subgroup is `\Gamma_0`.
    character: RayClassCharacter | None
    #: That of the sharblies.
    degree: int

    @property
    def chart(self) -> Chart:
        """The user's field."""
        return self.group.chart

    @property
    def ring(self) -> QuadraticRing:
        """Its ring of integers."""
        return self.group.chart.ring

    @property
    def level(self) -> Pair:
        """The level."""
        return self.group.level

    @property
    def is_twisted(self) -> bool:
        """Whether there is a character other than the trivial one."""
        return self.character is not None and not self.character.is_trivial()

    @property
    def has_trivial_character(self) -> bool:
        """Whether all diamond operators are 1."""
        return self.character is not None and self.character.is_trivial()

    def at_level(self, level: Pair) -> Parameters:
        """Return the same parameters at another level."""
        return replace(self, group=self.group.at_level(level))

    def has_level(self, level: Pair) -> bool:
        """Return whether the character is defined modulo another level."""
        return self.character is None or self.ring.divides(self.character._classes.modulus, level)

    def good_primes(self) -> Iterator[Pair]:
        """Yield the primes that do not divide the level and have a Hecke operator, in order."""
        good = (p for p in self.ring.primes() if not self.ring.divides(p, self.level))
        return filter(self.group.has_operator, good)

    def characters(self) -> list[RayClassCharacter]:
        r"""Return the primitive characters whose forms the space of `\Gamma_0` or `\Gamma_1` holds."""
        if self.character is not None:
            return [self.character]
        group = RayClassCharacters._instance(self.chart, self.level)
        return [chi.primitive_character() for chi in group.for_weight(self.weight[0])]

    def description(self) -> str:
        """Return the weight, subgroup, character and field in words."""
        character = (
            f" and a character of order {self.character.order()}"
            if self.character is not None and self.is_twisted
            else ""
        )
        return f"weight {self.weight} for {self.group.name()}{character} over {self.chart.name}"

    def latex_group(self) -> str:
        """Return the subgroup, field and character in TeX."""
        character = rf", \chi = {latex(self.character)}" if self.is_twisted else ""
        return rf"{self.group.latex_name()} / {self.chart.latex_name}{character}"
