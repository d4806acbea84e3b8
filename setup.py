"""Build the compiled kernel. The metadata is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("sage_sharbly")
KERNEL = PACKAGE / "kernel"

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(KERNEL), str(source.parent)],
        depends=[str(header) for folder in {KERNEL, source.parent} for header in sorted(folder.glob("*.hpp"))],
        language="c++",
        extra_compile_args=["-std=c++17", "-O3", "-g0"],
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]

setup(ext_modules=cythonize(extensions, language_level=3))
