#!/usr/bin/env bash
# Installs the committed package from a wheel, from an sdist and from a git URL, and runs the
# first example with each, outside the checkout. The Python on the PATH must have Sage and build.
set -euo pipefail
repository=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$repository" source
python -m build --outdir dist source >build.log 2>&1 || { cat build.log; exit 1; }

for origin in dist/*.whl dist/*.tar.gz "git+file://$repository"; do
    rm -rf target cache
    python -m pip install --quiet --no-cache-dir --target target "$origin"
    PYTHONPATH="$work/target" SAGE_SHARBLY_CACHE="$work/cache" python - "$origin" <<'PYTHON'
import os
import sys

import sage_sharbly
from sage.all import QuadraticField

assert sage_sharbly.kernel.geometry.rows.__file__.startswith(os.environ["PYTHONPATH"])
assert {name.partition("-")[0] for name in os.listdir("target")} <= {"bin", "sage_sharbly", "tqdm"}
F = QuadraticField(2)
assert sage_sharbly.HilbertCuspForms(F, 5 + 2 * F.gen()).hecke_matrix(3 + F.gen()).list() == [2]
print("the example runs from", sys.argv[1])
PYTHON
done
