r"""
The distribution of a newform's eigenvalues

EXAMPLES::

    sage: from sage_sharbly import HilbertCuspForms
    sage: from sage_sharbly.plotting.sato_tate import normalised_eigenvalues
    sage: normalised_eigenvalues(HilbertCuspForms(QuadraticField(5), 7).newforms()[0], 10, 0)
    [0.0, -0.894427..., 0.833333...]
"""

from __future__ import annotations

from math import pi, sqrt
from typing import TYPE_CHECKING, Any

import numpy
from sage.all import ZZ, Graphics, histogram, line

from ..modform.embeddings import chosen_embedding
from .palette import INK, SKY

if TYPE_CHECKING:
    from ..modform.newform import Newform


def normalised_eigenvalues(form: Newform, norm_bound: int, embedding: int) -> list[float]:
    r"""Return `a_p / 2\sqrt{\chi(p) Np^{k-1}}`, which lies in `[-1, 1]`, for the good primes."""
    embed = chosen_embedding(form, embedding, 53)
    values = ((a, form._determinant(p)) for p, a in form._eigenvalues_up_to(norm_bound).items())
    return [float((embed(a) / embed(determinant).sqrt()).real()) / 2 for a, determinant in values if determinant]


def plot_sato_tate(form: Newform, norm_bound: int, embedding: int, bins: int, **options: Any) -> Graphics:
    """Return the histogram under the semicircle."""
    if bins not in ZZ or bins < 1:
        raise ValueError(f"the number of bins must be a positive integer, not {bins!r}")
    values = normalised_eigenvalues(form, norm_bound, embedding)
    if not values:
        raise ValueError(f"there is no good prime of norm at most {norm_bound}; give a larger bound")
    picture = histogram(values, bins=int(bins), range=(-1, 1), density=True, color=SKY, edgecolor="white")
    semicircle = [(i / 100, 2 / pi * sqrt(1 - (i / 100) ** 2)) for i in range(-100, 101)]
    picture += line(semicircle, color=INK, thickness=2, legend_label="Sato-Tate density")
    # The legend gets a strip of its own above the tallest bar.
    heights, _ = numpy.histogram(values, bins=int(bins), range=(-1, 1), density=True)
    picture.set_axes_range(-1, 1, 0, 1.2 * max(float(heights.max()), 2 / pi))
    picture.set_legend_options(loc="upper right", shadow=False, back_color="white", handlelength=2)
    own = form._parameters
    title = f"Newform {form.letter()} of level {own.chart.ideal_name(own.level)}: {len(values)} primes"
    labels = ["normalised $a_p$", "density"]
    picture._set_extra_kwds(
        {"frame": True, "axes": False, "axes_labels": labels, "axes_labels_size": 1.1, "title": title, **options}
    )
    return picture
