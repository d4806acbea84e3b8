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

from collections import Counter
from collections.abc import Iterator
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

    def traces(form: Newform, p: Ideal) -> tuple[Any, ...]:
        others = ((form._a(p) * form._scalar(generator**i)).trace() for i in range(1, space._field.degree()))
        return form._trace(p), *others

    keys: list[tuple[Any, ...]] = [(form.degree(),) for form in forms]
    # Distinct Galois orbits differ somewhere, by Chebotarev's theorem.
    primes = _ordering_primes(space._parameters)
    while len(counts := Counter(keys)) < len(keys):
        p = next(primes)
        keys = [key + traces(form, p) if counts[key] > 1 else key for key, form in zip(keys, forms)]
    return [forms[i] for i in sorted(range(len(forms)), key=keys.__getitem__)]
