"""Compiles each study's kernels in f32 and df64 with Tint, AMD's compiler and FXC, and prints a table."""

import argparse
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

from compilers import NOT_RUN, Amd, Fxc, Verdict
from tint import tint

PRECISIONS = ("f32", "df64")
ENTRIES = ("main", "aim", "arrive")


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/check-shaders", description=__doc__)
    parser.add_argument("studies", nargs="*", type=Path, help="by default, a set that covers every feature")
    parser.add_argument("--fxc", type=Path, metavar="DLL", help="Microsoft's d3dcompiler_47.dll, for x86-64")
    parser.add_argument("--command", required=True, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.fxc and not given.fxc.is_file():
        parser.error(f"there is no {given.fxc}; Windows has the file in System32")
    studies = given.studies or sorted((Path(__file__).parent / "studies").glob("*.toml"))

    def text(study: Path, precision: str, entry: str, target: str) -> bytes:
        with tempfile.NamedTemporaryFile() as file:
            words = ["shader", study, "--precision", precision, "--target", target, "--out", file.name]
            if subprocess.run([given.command, *words, *["--crossings"] * (entry != "main")]).returncode:
                sys.exit(2)
            return Path(file.name).read_bytes()

    kernels = [kernel for kernel in product(studies, PRECISIONS, ENTRIES) if text(*kernel, "wgsl")]
    verdicts: list[tuple[str, Verdict]] = []
    with tempfile.TemporaryDirectory() as folder:
        amd, fxc = Amd(Path(folder)), Fxc(Path(folder), given.fxc)
        by_tint = tint([text(*kernel, "wgsl").decode() for kernel in kernels], Path(folder))
        print("| study | precision | kernel | SPIR-V | Tint | RDNA2 | FXC |\n|---|---|---|--:|---|---|---|")
        for (study, precision, entry), first in zip(kernels, by_tint, strict=True):
            spirv, hlsl = (text(study, precision, entry, target) for target in ("spirv", "hlsl"))
            row = [first, amd.compile(spirv, entry), fxc.compile(hlsl, entry)]
            cells = [study.stem, precision, entry, f"{len(spirv) // 1000} kB", *(one.cell for one in row)]
            print(f"| {' | '.join(cells)} |", flush=True)
            verdicts += [(f"{study.stem}, {precision}, {entry}", verdict) for verdict in row]
    for reason in dict.fromkeys(verdict.detail for _, verdict in verdicts if verdict.cell == NOT_RUN):
        print(f"\n{NOT_RUN}: {reason}")
    failures = [f"\n{name}: {verdict.detail}" for name, verdict in verdicts if verdict.has_failed]
    print(*failures, sep="\n", file=sys.stderr)
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
