"""Build the compiled kernel. The metadata is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNEL = Path("sage_sharbly/kernel")

extensions = [
    Extension(
        f"sage_sharbly.kernel.{source.stem}",
        [str(source)],
        include_dirs=[str(KERNEL)],
        depends=[str(header) for header in sorted(KERNEL.glob("*.hpp"))],
        language="c++",
        extra_compile_args=["-std=c++17", "-O3", "-g0"],
    )
    for source in sorted(KERNEL.glob("*.pyx"))
]

setup(ext_modules=cythonize(extensions, language_level=3))
