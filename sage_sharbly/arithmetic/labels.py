r"""
The LMFDB's notation for fields and ideals, as text

The text is matched against patterns and never evaluated.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.labels import ideal_text, parse_ideal
    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: O = quadratic_ring(5)
    sage: ideal_text(O, parse_ideal(O, "[31,31,-5*w+2]"))
    '[31, 31, 5*w - 2]'
"""

from __future__ import annotations

import re

from sage.all import ZZ, pari

from .ring import Pair, QuadraticRing

_NUMBER = "[0-9]{1,100}"
_FIELD = re.compile(rf"2\.2\.({_NUMBER})\.1")
_TERM = rf"(?:(?:{_NUMBER} ?\*? ?)?w|{_NUMBER})"
_IDEAL = re.compile(rf"\[ ?({_NUMBER}) ?, ?({_NUMBER}) ?, ?([+-]? ?{_TERM}(?: ?[+-] ?{_TERM})?) ?\]")


def parse_field_label(label: str) -> int:
    """Return the discriminant in a label such as ``2.2.8.1``."""
    match = _FIELD.fullmatch(label.strip())
    if not match:
        raise ValueError(f'{label!r} is not the LMFDB label of a real quadratic field; one looks like "2.2.8.1"')
    discriminant = int(match[1])
    if discriminant < 5 or discriminant % 4 > 1 or (discriminant < 10**18 and not pari(discriminant).isfundamental()):
        raise ValueError(f"no real quadratic field has the discriminant {discriminant}, so {label!r} labels none")
    return discriminant


def parse_ideal(ring: QuadraticRing, text: str) -> Pair:
    """Return the generator of an ideal written as ``[norm, least integer, second generator]``."""
    match = _IDEAL.fullmatch(" ".join(text.split()))
    if not match:
        raise ValueError(f'{text!r} is not an ideal in the LMFDB\'s form; one looks like "[31, 31, 5*w - 2]"')
    norm, least, coordinates = int(match[1]), int(match[2]), [0, 0]
    for sign, digits, w in re.findall(r"([+-]?)(?=[0-9w])([0-9]*)\*?(w?)", match[3].replace(" ", "")):
        coordinates[len(w)] += int(sign + (digits or "1"))
    if not norm or not least:
        raise ValueError(f"the ideal {text!r} must be non-zero")
    generator = ring.gcd((least, 0), (coordinates[0], coordinates[1]))
    if (found := (ring.ideal_norm(generator), ring.hermite_form(generator)[0])) != (norm, least):
        raise ValueError(
            f"{text!r} generates an ideal of norm {found[0]} and least integer {found[1]}; is the field right?"
        )
    return generator


def ideal_text(ring: QuadraticRing, generator: Pair) -> str:
    """Return an ideal in the form that :func:`parse_ideal` reads."""
    return f"[{ring.ideal_norm(generator)}, {ring.hermite_form(generator)[0]}, {ZZ['w'](list(generator))}]"
