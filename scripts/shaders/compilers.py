"""AMD's compiler in Mesa, and FXC under Wine. Neither needs a GPU."""

import os
import re
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
NOT_RUN, FAILED = "not run", "FAILED"


@dataclass
class Verdict:
    cell: str
    detail: str = ""

    @property
    def has_failed(self) -> bool:
        return self.cell == FAILED


def build(compiler: str, source: str, program: Path, *flags: str) -> bool:
    words = [compiler, HERE / source, "-o", program, *flags]
    return shutil.which(compiler) is not None and subprocess.run(words).returncode == 0


class Amd:
    def __init__(self, folder: Path) -> None:
        self.program = folder / "pipeline"
        drivers = sorted(Path("/usr/share/vulkan/icd.d").glob("radeon_icd*.json"))
        self.is_ready = bool(drivers) and build("cc", "pipeline.c", self.program, "-lvulkan")
        # With a family named, the driver makes up a device of it.
        self.environment = os.environ | {
            "VK_ICD_FILENAMES": ":".join(map(str, drivers)),
            "RADV_FORCE_FAMILY": "navi21",
            "RADV_DEBUG": "shaderstats,nocache",
            "NODEVICE_SELECT": "1",
        }

    def compile(self, spirv: bytes, entry: str) -> Verdict:
        if not self.is_ready:
            return Verdict(
                NOT_RUN, "AMD's compiler needs mesa-vulkan-drivers, libvulkan-dev and a C compiler"
            )
        ran = subprocess.run([self.program, entry], input=spirv, env=self.environment, capture_output=True)
        said = (ran.stdout + ran.stderr).decode(errors="replace")
        figures = {name: int(number) for name, number in re.findall(r"^(.+): (\d+)$", said, re.MULTILINE)}
        if ran.returncode or "VGPRs" not in figures:
            return Verdict(FAILED, said)
        parts = {"VGPRs": "registers", "Spilled VGPRs": "spilled", "Scratch size": "bytes of scratch"}
        return Verdict(", ".join(f"{figures[name]} {word}" for name, word in parts.items() if figures[name]))


class Fxc:
    def __init__(self, folder: Path, library: Path | None) -> None:
        self.program, self.library = folder / "compile.exe", folder / "given.dll"
        self.wine = shutil.which("wine64", path=f"{os.environ['PATH']}:/usr/lib/wine") or shutil.which("wine")
        self.excuse = "" if library else "FXC needs --fxc with the path of d3dcompiler_47.dll"
        if library and not (self.wine and build("x86_64-w64-mingw32-gcc", "compile.c", self.program)):
            self.excuse = "FXC needs wine64 and gcc-mingw-w64-x86-64"
        elif library:
            # Under its own name, Wine would load its own compiler instead.
            shutil.copy(library, self.library)
        self.environment = os.environ | {
            "WINEPREFIX": str(folder / "wine"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree=;mshtml=",
        }

    def compile(self, hlsl: bytes, entry: str) -> Verdict:
        if self.excuse:
            return Verdict(NOT_RUN, self.excuse)
        source, began = self.program.with_name("kernel.hlsl"), time.perf_counter()
        source.write_bytes(hlsl)
        words = [self.wine, self.program, self.library.name, source.name, entry]
        ran = subprocess.run(words, cwd=source.parent, env=self.environment, capture_output=True, text=True)
        if ran.returncode:
            errors = [line for line in ran.stdout.splitlines() if ": warning " not in line]
            return Verdict(FAILED, "\n".join(errors[:10]) or ran.stderr)
        return Verdict(f"{time.perf_counter() - began:.0f} s")
