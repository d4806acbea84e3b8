"""Build the compiled kernel. The metadata is in pyproject.toml."""

from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("sage_sharbly")
KERNEL = PACKAGE / "kernel"
#: The geometry has a source file for each degree of field.
EXTRA_SOURCES = {"voronoi": sorted(map(str, KERNEL.glob("geometry/degree*.cc")))}


class BuildSideBySide(build_ext):
    """Compiles the sources of one extension on several cores."""

    def build_extensions(self):
        compile_sources = self.compiler.compile

        def compile_each(sources, *arguments, **options):
            with ThreadPoolExecutor(min(4, cpu_count() or 1)) as pool:
                parts = pool.map(lambda source: compile_sources([source], *arguments, **options), sources)
                return [name for part in parts for name in part]

        self.compiler.compile = compile_each
        super().build_extensions()


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source), *EXTRA_SOURCES.get(source.stem, [])],
        include_dirs=[str(KERNEL), str(source.parent)],
        depends=[str(header) for folder in {KERNEL, source.parent} for header in sorted(folder.glob("*.hpp"))],
        language="c++",
        # With no fused multiplication, searches that floating point guides go alike on every machine.
        extra_compile_args=["-std=c++17", "-O2" if source.stem in EXTRA_SOURCES else "-O3", "-g0", "-ffp-contract=off"],
    )
    for source in sorted(PACKAGE.rglob("*.pyx"))
]

setup(ext_modules=cythonize(extensions, language_level=3), cmdclass={"build_ext": BuildSideBySide})
