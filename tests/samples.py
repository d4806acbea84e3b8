"""
One object of each kind that can be saved.

``python tests/samples.py`` writes them for the current pickle format. The files of earlier formats stay.
"""

from pathlib import Path

from sage.all import GF, ZZ, QuadraticField, save

from sage_sharbly import (
    HilbertCongruenceSubgroup,
    HilbertCuspForms,
    HilbertGamma1,
    RayClassCharacters,
    Sharblies,
    SharblyHomology,
    VoronoiFan,
)
from sage_sharbly.support.saving import PICKLE_FORMAT

FOLDER = Path(__file__).with_name("saved")


def objects(F=None):
    F = F or QuadraticField(3)
    a = F.gen()
    triangle = Sharblies(F, 1)([(1, a), (5, 2), (a, 7)])
    integral = SharblyHomology(F, 2 + 3 * a, base_ring=ZZ)
    M, chi = HilbertCuspForms(F, 10), RayClassCharacters(F, 5)[-1]
    form = M.newforms()[-1]
    return {
        "fan": VoronoiFan(F),
        "cone": VoronoiFan(F)([(1, 0), (0, 1)]),
        "stabilizer": VoronoiFan(F)([(1, 0), (0, 1)]).stabilizer(),
        "sharblies": Sharblies(F, 0, GF(5)),
        "sharbly": 2 * triangle,
        "reduction": triangle.reduction(),
        "step": triangle.reduction().steps()[0],
        "gamma1": HilbertGamma1(F, 5),
        "subgroup": HilbertCongruenceSubgroup(F, 2, [[[1, a], [0, 1]]]),
        "characters": chi.parent(),
        "character": chi,
        "homology": integral,
        "torsion class": integral.torsion_basis()[0],
        "twisted": HilbertCuspForms(F, 5, 3, chi),
        "non-parallel": HilbertCuspForms(F, 2, (2, 4)),
        "reduced": HilbertCuspForms(F, 5, base_ring=GF(3)),
        "reduced class": HilbertCuspForms(F, 5, base_ring=GF(3)).basis()[1],
        "new": M.new_subspace(),
        "factor": M.decomposition()[-1],
        "class": M.basis()[0],
        "operator": M.T(a) ** 2 - M.atkin_lehner_operator(2),
        "degeneracy": M.degeneracy_map(5),
        "eigensystem": integral.change_ring(GF(11)).eigensystems()[0],
        "eigenvalues": form.hecke_eigenvalues(12),
        "newform": form,
        "lseries": form.lseries(prec=20),
    }


if __name__ == "__main__":
    save(objects(), str(FOLDER / f"objects-v{PICKLE_FORMAT}.sobj"))
