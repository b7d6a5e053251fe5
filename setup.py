"""Builds every ``cython_src/NAME.pyx`` into ``bisbm_gt._kernels.NAME``."""

import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("cython_src")
STAGE = Path("build", "cython")
KERNELS = STAGE / "bisbm_gt" / "_kernels"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}
# Without fused multiply-adds every instruction set rounds alike, so a seed gives one result.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]


class BuildKernels(build_ext):
    """Cython resolves a cimport by package path, so the sources are staged under one."""

    def run(self) -> None:
        shutil.copytree(SOURCES, KERNELS, dirs_exist_ok=True)
        for extension in self.extensions:
            staged = Extension(extension.name, [str(KERNELS / Path(extension.sources[0]).name)])
            (translated,) = cythonize(
                staged, include_path=[str(STAGE)], compiler_directives=DIRECTIVES
            )
            extension.sources, extension.depends = translated.sources, translated.depends
        super().run()


setup(
    ext_modules=[
        Extension(f"bisbm_gt._kernels.{source.stem}", [str(source)], extra_compile_args=FLAGS)
        for source in sorted(SOURCES.glob("*.pyx"))
    ],
    cmdclass={"build_ext": BuildKernels},
)
