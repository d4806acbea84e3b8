r"""
The LMFDB's notation for fields and ideals, as text

The text is matched against patterns and never evaluated.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.labels import ideal_text, parse_ideal
    sage: from sage_sharbly.arithmetic.ring import number_ring
    sage: O = number_ring((-1, -1, 1))
    sage: ideal_text(parse_ideal(O, "[31,31,-5*w+2]"))
    '[31, 31, 5*w - 2]'
"""

from __future__ import annotations

import re
from functools import cache

from sage.all import QQ, ZZ, pari

from .ideals import Ideal
from .ring import Element, NumberRing
from .supported_fields import check_kind, quadratic_polynomial, reduced_polynomial

_NUMBER = "[0-9]{1,100}"
_FIELD = re.compile(rf"([0-9]{{1,3}})\.([0-9]{{1,3}})\.({_NUMBER})\.({_NUMBER})")
_FACTOR = rf"{_NUMBER}(?:/[1-9][0-9]{{0,99}})?"
_TERM = rf"(?:(?:{_FACTOR} ?\*? ?)?[wa](?:\^[0-9])?|{_FACTOR})"
_IDEAL = re.compile(rf"\[ ?({_NUMBER}) ?, ?({_NUMBER}) ?, ?([+-]? ?{_TERM}(?: ?[+-] ?{_TERM}){{0,3}}) ?\]")
#: The Galois groups of the cubic and the quartic fields that have no real place, or just one.
_GROUPS = {3: ["S3"], 4: ["C4", "V4", "D4", "A4", "S4"]}
_LEVEL_LABEL = re.compile(r"(?:(?:[0-9]+\.){3}[0-9]+-)?[0-9]+\.[0-9]+(?:-?[a-z]+[0-9]*)?")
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


@cache
def _polynomials(degree: int, real_places: int, size: int) -> list[tuple[int, ...]]:
    """Return the reduced polynomials of the fields with this signature and absolute discriminant."""
    if degree == 1:
        return [(0, 1)] * size
    if degree == 2:
        discriminant = size if real_places else -size
        return [quadratic_polynomial(discriminant)] if size > 1 and pari(discriminant).isfundamental() else []
    # Given a signature too, PARI misses fields with the group S4.
    found = (f for group in _GROUPS[degree] for f in pari("nflist")(f'"{group}"', size) if f.polsturm() == real_places)
    return sorted(tuple(map(int, f.polredabs().Vecrev())) for f in found) if size else []


def field_label(ring: NumberRing) -> str | None:
    """Return the LMFDB's label of a field, or ``None`` if others share its signature and discriminant."""
    start = ring.degree, ring.real_places, abs(ring.discriminant)
    return "{}.{}.{}.1".format(*start) if len(_polynomials(*start)) == 1 else None


def parse_field_label(label: str) -> tuple[int, ...]:
    """Return the reduced polynomial of the field with a label such as ``2.2.8.1``."""
    match = _FIELD.fullmatch(_plain(label))
    degree, real_places, size, number = map(int, match.groups()) if match else (0, 0, 0, 0)
    if not degree or real_places > degree or (degree - real_places) % 2:
        raise ValueError(f'{label!r} is not the LMFDB label of a number field; one looks like "2.2.8.1"')
    check_kind(label, degree, real_places, size)
    found = _polynomials(degree, real_places, size)
    if not 1 <= number <= len(found):
        count = {0: "no field has", 1: "only one field has"}.get(len(found), f"only {len(found)} fields have")
        raise ValueError(f"{count} this signature and the absolute discriminant {size}, so {label!r} labels none")
    if len(found) > 1:
        choices = ", ".join(str(ZZ["x"](f)) for f in found)
        raise ValueError(
            f"several fields share the discriminant in {label!r}; give the field by its polynomial: {choices}"
        )
    return reduced_polynomial(ZZ["x"](found[0]), label)


def parse_ideal(ring: NumberRing, text: str) -> Ideal:
    """Return an ideal written as ``[norm, least integer, second generator]``."""
    plain = _plain(text)
    if _LEVEL_LABEL.fullmatch(plain):
        raise ValueError(f"{text!r} is not an ideal in the LMFDB's form: {NO_LEVEL_LABELS}")
    match = _IDEAL.fullmatch(plain)
    if not match:
        raise ValueError(f'{text!r} is not an ideal in the LMFDB\'s form; one looks like "[31, 31, 5*w - 2]"')
    value, w = pari(0), pari("y").Mod(ring.pari_polynomial)
    for sign, factor, letter, power in re.findall(
        r"([+-]?)(?=[0-9wa])([0-9/]*)\*?([wa]?)\^?([0-9]?)", match[3].replace(" ", "")
    ):
        value += pari(QQ(sign.strip("+") + (factor or "1"))) * w ** (int(power or 1) if letter else 0)
    if ring.to_pari(second := ring.from_pari(value)) != value:
        raise ValueError(f"the second generator in {text!r} is not integral; is the field right?")
    return checked_ideal(ring, int(match[1]), int(match[2]), second, text)


def checked_ideal(ring: NumberRing, norm: int, least: int, second: Element, given: object) -> Ideal:
    """Return the ideal ``(least, second)``, which must have this norm and least integer."""
    if not norm or not least:
        raise ValueError(f"the ideal {given!r} must be non-zero")
    ideal = ring.ideal(ring.integer(least), second)
    if (ideal.norm, ideal.least) != (norm, least):
        raise ValueError(
            f"{given!r} generates an ideal of norm {ideal.norm} and least integer {ideal.least}; is the field right?"
        )
    return ideal


def ideal_text(ideal: Ideal) -> str:
    """Return an ideal in the form that :func:`parse_ideal` reads."""
    second = QQ["w"](ideal.ring.to_pari(ideal.generators[-1]).lift().Vecrev().sage())
    return f"[{ideal.norm}, {ideal.least}, {second}]"
