"""How fast campaigns run, and in how much memory."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .bench import Bench, Figures, hardware, output
from .pages import table
from .study import REFERENCE
from .targets import at_most

SAMPLES: int = 1_000
MIB: int = 1 << 20


@dataclass(frozen=True)
class Usage:
    figures: Figures
    seconds: float
    peak: int

    def row(self, label: str) -> list[object]:
        runs: int = sum(stratum["tally"]["runs"] for stratum in self.figures["strata"].values())
        sizes: list[str] = [f"{self.figures['instructions']:,}", f"{runs:,}"]
        return [label, *sizes, f"{self.seconds:.2f}", f"{runs / self.seconds:,.0f}", f"{self.peak / MIB:.0f}"]


def timed(bench: Bench, folder: Path, image: Path, *options: str) -> Usage:
    """In a fresh folder, so that no journal is resumed and no settings are found."""
    file: Path = folder / "result.json"
    command: list[str] = [str(bench.program), "inject", str(image), *options, "--threads", "2", "-o", str(file)]
    child: subprocess.Popen[bytes] = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    peak: int = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(json.loads(file.read_text()), usage.ru_utime + usage.ru_stime, peak)


def long_period(folder: Path) -> Path:
    output("arm-none-eabi-as", "-mcpu=cortex-m3", Path(__file__).with_name("long_period.s"), "-o", folder / "long.o")
    output("arm-none-eabi-ld", "-Ttext=0", "-e0", "-N", folder / "long.o", "-o", folder / "long.elf")
    return folder / "long.elf"


def section(bench: Bench) -> str:
    plain: Path = bench.build(REFERENCE, "plain")
    with tempfile.TemporaryDirectory() as name:
        folder: Path = Path(name)
        pruned: Usage = timed(bench, folder, plain)
        whole: Usage = timed(bench, folder, plain, "--no-prune")
        hardened: Usage = timed(bench, folder, bench.build(REFERENCE))
        long: Usage = timed(bench, folder, long_period(folder), "--samples", str(SAMPLES))
    if pruned.figures["outcomes"] != whole.figures["outcomes"]:
        raise ValueError("pruning changed the counts")
    usages: str = table(
        ["campaign", "instructions", "runs", "CPU seconds", "runs a CPU second", "peak MiB"],
        [
            pruned.row("plain reference law"),
            whole.row("the same with `--no-prune`"),
            hardened.row("hardened reference law"),
            long.row(f"a long period in 16 KiB of state, `--samples {SAMPLES}`"),
        ],
    )
    verdicts: str = table(
        ["figure", "target", "measured", "verdict"],
        [
            at_most("plain reference law: CPU time, pruned over unpruned", pruned.seconds / whole.seconds, 0.1, "{:.3f}"),
            at_most("the long period: peak MiB", long.peak / MIB, 1_024, "{:,.0f}"),
        ],
    )
    return f"Measured by `scripts/results --speed` with {hardware()}. Times include start-up, and a peak is never below the script's own 20 MiB or so.\n\n{usages}\n\n{verdicts}"
