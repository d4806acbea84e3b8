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
_LEVEL_LABEL = re.compile(r"(?:2\.2\.[0-9]+\.1-)?[0-9]+\.[0-9]+(?:-?[a-z]+[0-9]*)?")
#: What a web page or TeX puts in place of plain characters.
_TYPESET = {
    "[\u2010-\u2015\u2212\ufe63\uff0d]": "-",
    "[\u200b-\u200f\u2060-\u2063\ufeff]": "",
    "\U0001d464": "w",
    r"[\u00b7\u00d7\u22c5]|\\cdot|\\times": "*",
    r"[$~]|\\[(),;:! ]|\\left|\\right": " ",
}
NO_LEVEL_LABELS = (
    "the LMFDB's level labels are not supported; "
    'give the ideal as the LMFDB\'s page shows it, such as "[31, 31, 5*w - 2]"'
)


def _plain(text: str) -> str:
    for pattern, replacement in _TYPESET.items():
        text = re.sub(pattern, replacement, text)
    return " ".join(text.split())


def parse_field_label(label: str) -> int:
    """Return the discriminant in a label such as ``2.2.8.1``."""
    match = _FIELD.fullmatch(_plain(label))
    if not match:
        raise ValueError(f'{label!r} is not the LMFDB label of a real quadratic field; one looks like "2.2.8.1"')
    discriminant = int(match[1])
    if discriminant < 5 or discriminant % 4 > 1 or (discriminant < 10**18 and not pari(discriminant).isfundamental()):
        raise ValueError(f"no real quadratic field has the discriminant {discriminant}, so {label!r} labels none")
    return discriminant


def parse_ideal(ring: QuadraticRing, text: str) -> Pair:
    """Return the generator of an ideal written as ``[norm, least integer, second generator]``."""
    plain = _plain(text)
    if _LEVEL_LABEL.fullmatch(plain):
        raise ValueError(f"{text!r} is not an ideal in the LMFDB's form: {NO_LEVEL_LABELS}")
    match = _IDEAL.fullmatch(plain)
    if not match:
        raise ValueError(f'{text!r} is not an ideal in the LMFDB\'s form; one looks like "[31, 31, 5*w - 2]"')
    norm, least, coordinates = int(match[1]), int(match[2]), [0, 0]
    for sign, digits, w in re.findall(r"([+-]?)(?=[0-9w])([0-9]*)\*?(w?)", match[3].replace(" ", "")):
        coordinates[len(w)] += int(sign + (digits or "1"))
    return checked_ideal(ring, norm, least, (coordinates[0], coordinates[1]), text)


def checked_ideal(ring: QuadraticRing, norm: int, least: int, second: Pair, given: object) -> Pair:
    """Return the generator of ``(least, second)``, which must have this norm and least integer."""
    if not norm or not least:
        raise ValueError(f"the ideal {given!r} must be non-zero")
    generator = ring.gcd((least, 0), second)
    if (found := (ring.ideal_norm(generator), ring.hermite_form(generator)[0])) != (norm, least):
        raise ValueError(
            f"{given!r} generates an ideal of norm {found[0]} and least integer {found[1]}; is the field right?"
        )
    return generator


def ideal_text(ring: QuadraticRing, generator: Pair) -> str:
    """Return an ideal in the form that :func:`parse_ideal` reads."""
    return f"[{ring.ideal_norm(generator)}, {ring.hermite_form(generator)[0]}, {ZZ['w'](list(generator))}]"
