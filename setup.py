"""Builds every ``cython_src/ROLE/NAME.pyx`` into ``bisbm_gt._kernels.NAME``.

``BISBM_SANITIZE=1`` adds bounds checks and AddressSanitizer; ``make test-sanitized`` uses it.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

if sys.platform == "win32":
    sys.exit(
        "bisbm-gt cannot be built on Windows: its kernels need POSIX threads, and graph-tool does "
        "not run there either. Install it in WSL, the Windows Subsystem for Linux: run "
        "`wsl --install`, and then follow the instructions for Linux."
    )

# Cython imports pythran if it is there, and Debian 12's breaks a current setuptools.
sys.modules["pythran"] = None

import Cython  # noqa: E402
from setuptools import Extension, setup  # noqa: E402
from setuptools.command.build_ext import build_ext  # noqa: E402

SOURCES = Path("cython_src")
SANITIZE = os.environ.get("BISBM_SANITIZE") == "1"
DIRECTIVES = f"boundscheck={SANITIZE},initializedcheck={SANITIZE},wraparound=False,cdivision=True"
# Without fused multiply-adds every instruction set rounds alike, so a seed gives one result.
ARITHMETIC = ["-ffp-contract=off", "-fno-math-errno", "-fwrapv"]
CODE_GENERATION = (
    ["-O1", "-g", "-fno-omit-frame-pointer", "-fsanitize=address"] if SANITIZE else ["-O3", "-g0"]
)


def inputs_of(kernel: Path) -> list[Path]:
    """A kernel's source, with the declarations and headers that it names, directly or not."""
    declarations = sorted(path for path in SOURCES.glob("*/*") if path.suffix != ".pyx")
    inputs = [kernel]
    for path in inputs:
        lines = re.findall(r"(?m)^.*\b(?:cimport|include|extern)\b.*", path.read_text("utf-8"))
        names = {path.stem, *re.findall(r"\w+", " ".join(lines))}
        inputs += [other for other in declarations if other.stem in names and other not in inputs]
    return inputs


class BuildKernels(build_ext):
    """Builds the kernels side by side, and only those whose inputs differ from last time."""

    def run(self) -> None:
        if self.inplace:  # pip's editable build would use folders that it then throws away
            self.build_lib, self.build_temp = "build/inplace", "build/inplace-temp"
        self.parallel = self.parallel or os.cpu_count()
        self.force = True  # file times mislead after a checkout, so build_extension decides
        # Cython resolves a cimport by package path, so the sources are staged under one.
        self.stage = Path("build", "cython", "bisbm_gt", "_kernels")
        shutil.rmtree(self.stage, ignore_errors=True)
        self.stage.mkdir(parents=True)
        for path in SOURCES.glob("*/*"):
            shutil.copy(path, self.stage)
        super().run()

    def build_extension(self, extension: Extension) -> None:
        source = Path(extension.sources[0])
        library = Path(self.get_ext_fullpath(extension.name))
        stamp = Path(self.build_temp, library.name + ".sha256")
        settings = [Cython.__version__, DIRECTIVES, self.compiler.compiler_so]
        contents = [path.read_bytes() for path in inputs_of(source)]
        digest = hashlib.sha256(repr([settings, extension.extra_compile_args, contents]).encode())
        if library.exists() and stamp.exists() and stamp.read_text() == digest.hexdigest():
            return
        stamp.unlink(missing_ok=True)
        staged = self.stage / source.name
        options = ["-3", "-X", DIRECTIVES, "-I", "build/cython", "--module-name", extension.name]
        subprocess.run([sys.executable, "-m", "cython", *options, staged], check=True)
        extension.sources = [str(staged.with_suffix(".c"))]
        super().build_extension(extension)
        extension.sources = [str(source)]
        stamp.write_text(digest.hexdigest())


setup(
    ext_modules=[
        Extension(
            f"bisbm_gt._kernels.{source.stem}",
            [str(source)],
            extra_compile_args=CODE_GENERATION + ARITHMETIC,
            extra_link_args=["-fsanitize=address"] if SANITIZE else [],
            libraries=["m", "pthread"],
        )
        for source in sorted(SOURCES.glob("*/*.pyx"))
    ],
    cmdclass={"build_ext": BuildKernels},
)
