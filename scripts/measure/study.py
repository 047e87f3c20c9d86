"""Which images are measured, and how."""

import re
from dataclasses import dataclass
from pathlib import Path

from .bench import ROOT, Bench, Comparison, output

REFERENCE: str = "reference"
SEQUENCER: str = "sequencer"
# The images of firmware/src/bin that are measured. Each has its settings in firmware/NAME.toml, if any.
EXAMPLES: list[str] = [
    REFERENCE, "despin", "attitude", "kalman", "thermal", "averaging", SEQUENCER, "split", "medium", "long"
]
# A law of this many plain instructions has a target for its run time.
LONG: int = 2_000
# A law that takes this many instructions when hardened is sampled as a lone block, and by `--quick`.
SLOW: int = 3_000
# From this many on it is always sampled, since the fault space grows with the square of the length.
SLOWEST: int = 6_000
LARGE_SAMPLES: int = 100_000
SAMPLES: int = 16_000
QUICK_SAMPLES: int = 8_000

# Without floating point in hardware a period is several times longer, so these are sampled.
PROCESSORS: dict[str, str] = {
    "RV32IMAC": "riscv32imac-unknown-none-elf",
    "v6-M": "thumbv6m-none-eabi",
    "v7-M": "thumbv7m-none-eabi",
}
MODELS: dict[str, tuple[str, ...]] = {
    "a word gets a random value": ("--model", "word"),
    "bursts at 1e-7": ("--model", "burst", "--rate", "1e-7"),
    # Most of these runs are struck again and again, and are slow.
    "bursts at 1e-6": ("--model", "burst", "--rate", "1e-6", "--samples", "4000"),
}
IDLE: str = "0.8"
# The sequencer has not fired yet in the first of these periods, and fires in the second.
FIRING_PERIODS: list[int] = [3, 4]
# What marks a symbol of the runtime as made anew for each block or cycle.
GENERIC: tuple[str, ...] = ("sections::", "Frame<", "Steps<")


@dataclass(frozen=True)
class Study:
    """Everything measured, by the name of its row."""

    cycles: dict[str, Comparison]
    naive: Comparison
    lone: dict[str, Comparison]
    builds: dict[str, Comparison]
    idle: dict[str, Comparison]
    models: dict[str, Comparison]
    firings: dict[int, Comparison]
    runtime_flash: int


def settings(name: str) -> str:
    file: Path = ROOT / "firmware" / f"{name}.toml"
    return file.read_text() if file.exists() else "version = 1\n"


def example(bench: Bench, name: str, *options: str, variant: str = "", build: tuple[str, ...] = ()) -> Comparison:
    images: list[Path] = [bench.build(name, kind, build) for kind in (variant, "plain")]
    return bench.compare(images[0], images[1], settings(name), *options)


def firings(bench: Bench, period: int) -> Comparison:
    text, changed = re.subn(r"(?m)^upset_period = \d+", f"upset_period = {period}", settings(SEQUENCER))
    if changed != 1:
        raise ValueError(f"firmware/{SEQUENCER}.toml must set upset_period once")
    return bench.compare(bench.build(SEQUENCER), bench.build(SEQUENCER, "plain"), text)


def runtime_flash(image: Path) -> int:
    listing: str = output("arm-none-eabi-nm", "--print-size", "--demangle", image)
    symbols: list[tuple[str, str, str]] = re.findall(r"(?m)^(\w+) (\w+) [tT] (sitret_runtime::.*)$", listing)
    sizes: dict[str, int] = {
        address: int(size, 16) for address, size, name in symbols if not any(mark in name for mark in GENERIC)
    }
    if not sizes:
        raise ValueError(f"{image} has no symbols of the runtime")
    return sum(sizes.values())


def run(bench: Bench, quick: bool) -> Study:
    sampled: tuple[str, ...] = ("--samples", str(QUICK_SAMPLES if quick else SAMPLES))
    cycles: dict[str, Comparison] = {}
    lone: dict[str, Comparison] = {}
    for name in EXAMPLES:
        length: int = example(bench, name, "--samples", "1").image["instructions"]
        few: tuple[str, ...] = sampled if length >= SLOW else ()
        many: tuple[str, ...] = ("--samples", str(LARGE_SAMPLES)) if length >= SLOWEST else ()
        cycles[name] = example(bench, name, *(few if quick else many))
        lone[name] = example(bench, name, *few, variant="lone")
    builds: dict[str, Comparison] = {
        f"M4F, opt-level {level}, {label}": example(bench, REFERENCE, build=("--opt", level, "--lto", lto))
        for level in "3sz"
        for lto, label in (("fat", "LTO"), ("off", "no LTO"))
    }
    for label, target in PROCESSORS.items():
        builds[label] = example(bench, REFERENCE, *sampled, build=("--target", target))
    return Study(
        cycles=cycles,
        naive=bench.compare(bench.build("naive"), bench.build(REFERENCE, "plain"), settings(REFERENCE)),
        lone=lone,
        builds=builds,
        idle={
            name: Comparison(found.file, bench.inject("--show", found.file, "--idle", IDLE))
            for name, found in cycles.items()
        },
        models={
            label: example(bench, REFERENCE, *model, *(() if "--samples" in model else sampled))
            for label, model in MODELS.items()
        },
        firings={period: firings(bench, period) for period in FIRING_PERIODS},
        runtime_flash=runtime_flash(bench.build(REFERENCE)),
    )
