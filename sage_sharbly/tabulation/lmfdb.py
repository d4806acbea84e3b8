r"""
Reading the LMFDB's notation, and writing files in the form of its downloads

Every constructor also takes a field label in place of a field, and an ideal in the LMFDB's form.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from sage.all import QQ

from ..arithmetic.field import chart_of
from ..arithmetic.labels import ideal_text
from ..homology.eisenstein import has_trivial_character

EXPORT_FORMAT = 1


def lmfdb_field(label: str) -> Any:
    """
    Return the field with an LMFDB label, with the LMFDB's polynomial and the generator ``w``.

    EXAMPLES::

        sage: from sage_sharbly import lmfdb_field
        sage: lmfdb_field("2.2.8.1")
        Number Field in w with defining polynomial x^2 - 2
    """
    if not isinstance(label, str):
        raise TypeError(f'a label is a string such as "2.2.8.1", not {label!r}')
    return chart_of(label).field


def lmfdb_ideal(field: Any, text: str) -> Any:
    r"""
    Return an ideal written as ``[norm, least integer, second generator]``. The text is never evaluated.

    In any model of the field, ``w`` is `\sqrt{D}/2` or `(1 + \sqrt{D})/2` at the first real place.

    EXAMPLES::

        sage: from sage_sharbly import lmfdb_ideal
        sage: lmfdb_ideal("2.2.5.1", "[31, 31, 5*w - 2]").norm()
        31
        sage: F.<a> = QuadraticField(5)
        sage: lmfdb_ideal(F, "[31,31,5*w-2]") == F.ideal((5*a + 1)/2)
        True
    """
    chart = chart_of(field)
    return chart.sage_ideal(chart.ideal(text))


def _element_text(x: Any) -> str:
    def rational(c: Any) -> str:
        return str(c) if c.denominator() == 1 else f"QQ(({c.numerator()}, {c.denominator()}))"

    return f"K({rational(QQ(x))})" if x in QQ else f"K([{', '.join(map(rational, x.list()))}])"


def export_newform(form: Any, path: Any, norm_bound: int) -> str:
    """Return, and perhaps write, code that runs with or without Sage's preparser. It holds none of the user's names."""
    ring, space = form._ring, form._space
    eigenvalues = form._eigenvalues_up_to(norm_bound)
    bad_primes = [p for p, _ in ring.factor(space._level)] if has_trivial_character(space) else []
    lines = [
        f"# A Hilbert newform of weight {space._weight}, computed by sage_sharbly (export format {EXPORT_FORMAT}).",
        "# The variables are named as in the LMFDB's downloads. The order of the primes is not the LMFDB's.",
        "from sage.all import QQ, NumberField, PolynomialRing",
        "",
        'P = PolynomialRing(QQ, "x")',
        "x = P.gen()",
        f"g = P({[-ring.n, -ring.t, 1]})",
        'F = NumberField(g, "w")',
        "w = F.gen()",
        "ZF = F.ring_of_integers()",
        f"NN = F.ideal({ideal_text(ring, space._level)})",
        "primes_array = [",
        *(f"    {ideal_text(ring, p)}," for p in eigenvalues),
        "]",
        "primes = [F.ideal(generators) for generators in primes_array]",
        f"heckePol = P({form._field.polynomial().list()})",
        *(
            ["K = QQ", "e = QQ(1)"]
            if form._field is QQ
            else ['K = NumberField(heckePol, "e", check=False)', "e = K.gen()"]
        ),
        "hecke_eigenvalues_array = [",
        *(f"    {_element_text(a)}," for a in eigenvalues.values()),
        "]",
        "hecke_eigenvalues = dict(zip(primes, hecke_eigenvalues_array))",
        "AL_eigenvalues = {}",
        *(
            f"AL_eigenvalues[F.ideal({ideal_text(ring, p)})] = {form.atkin_lehner_eigenvalue(form._chart.element(p))}"
            for p in bad_primes
        ),
    ]
    if space._coefficients.w is not None:
        lines.append(
            f"w_in_K = {_element_text(form._scalar(space._coefficients.w))}  # at the place of the first weight"
        )
    code = "\n".join(lines) + "\n"
    if path is not None:
        Path(path).expanduser().write_text(code)
    return code
