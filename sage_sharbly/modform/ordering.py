r"""
The order of the newforms of a space

EXAMPLES::

    sage: from sage_sharbly import HilbertCuspForms
    sage: from sage_sharbly.modform.ordering import in_order
    sage: forms = HilbertCuspForms(QuadraticField(5), 14).newforms()
    sage: in_order(forms[::-1]) == forms
    True
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cmp_to_key
from itertools import groupby
from typing import Any

from sage.all import QQ
from sage.structure.element import RingElement

from ..arithmetic.ideals import Ideal
from ..arithmetic.parameters import Parameters
from .newform import Newform


def _ordering_primes(parameters: Parameters) -> Iterator[Ideal]:
    """Yield the good primes, with conjugates in an order that the level or the weight fixes if they can."""
    identity, *others = parameters.ring.automorphisms
    choices = [(identity, parameters.weight), *((other, parameters.weight[::-1]) for other in others)]
    automorphism, _ = min(choices, key=lambda choice: (parameters.level.image(choice[0]), choice[1]))
    for _, same_norm in groupby(parameters.good_primes(), lambda p: p.norm):
        yield from sorted(same_norm, key=lambda p: p.image(automorphism))


def in_order(forms: list[Newform], generator: RingElement | None = None) -> list[Newform]:
    """Sort by degree, and then by the traces of the `a_p` times powers of a generator of the base field."""
    if len(forms) < 2:
        return forms
    space = forms[0]._space
    if generator is None:
        # The field's own generator depends on its model, and w does not.
        generator = space._chart.w if space._field is space._chart.field is not QQ else space._field.gen()

    def traces(form: Newform, p: Ideal) -> list[Any]:
        return [(form._a(p) * form._scalar(generator**i)).trace() for i in range(space._field.degree())]

    def compare(first: Newform, second: Newform) -> int:
        if (difference := first.degree() - second.degree()) or first is second:
            return difference
        # Distinct Galois orbits differ somewhere, by Chebotarev's theorem.
        pairs = ((traces(first, p), traces(second, p)) for p in _ordering_primes(space._parameters))
        return next(-1 if own < theirs else 1 for own, theirs in pairs if own != theirs)

    return sorted(forms, key=cmp_to_key(compare))
