"""The targets, and whether the measurements meet them."""

from .bench import Comparison
from .figures import Gain, firing_gain, gain
from .pages import table
from .study import LONG, REFERENCE, Study

KINDS: dict[str, str] = {"wrong": "fewer wrong", "failures": "fewer failures"}


def at_least(label: str, found: Gain, target: float) -> list[object]:
    verdict: str = "met" if found.least >= target else "**missed**" if found.most < target else "**not shown**"
    return [label, f"{target:g}x", found, verdict]


def at_most(label: str, value: float, target: float, form: str) -> list[object]:
    return [label, form.format(target), form.format(value), "met" if value <= target else "**missed**"]


def worst(rows: dict[str, Comparison], kind: str) -> tuple[str, Gain]:
    """The row with the lowest lower bound."""
    gains: dict[str, Gain] = {name: gain(found, kind) for name, found in rows.items()}
    return min(gains.items(), key=lambda row: row[1].least)


def lone(study: Study) -> list[object]:
    name, least = worst(study.lone, "wrong")
    is_missed: bool = any(gain(found, "wrong").most <= 1 for found in study.lone.values())
    verdict: str = "met" if least.least > 1 else "**missed**" if is_missed else "**not shown**"
    return [f"every lone block: fewer wrong (least: {name})", "above 1x", least, verdict]


def rows(study: Study) -> list[list[object]]:
    reference: Comparison = study.cycles[REFERENCE]
    found: list[list[object]] = [
        at_least(f"reference: {label}", gain(reference, kind), 15) for kind, label in KINDS.items()
    ]
    for name, law in study.cycles.items():
        plain: int = law.plain["instructions"]
        if plain >= 300:
            found += [
                at_least(f"{name}, 300 instructions or more: {label}", gain(law, kind), 50)
                for kind, label in KINDS.items()
            ]
        if plain >= LONG:
            slowdown: float = law.image["instructions"] / plain
            found.append(at_most(f"{name}, {LONG:,} instructions or more: run time", slowdown, 2.3, "{:.3f}x"))
    found += [
        at_least("sequencer: fewer unasked or double firings", firing_gain(list(study.firings.values())), 50),
        at_most("reference: instructions a period", reference.image["instructions"], 600, "{:,}"),
        at_most("the runtime's own flash, bytes", study.runtime_flash, 2_048, "{:,}"),
        lone(study),
    ]
    for name, build in study.builds.items():
        if build.file != reference.file:
            least: Gain = min((gain(build, kind) for kind in KINDS), key=lambda one: one.least)
            found.append(at_least(f"reference on {name}: the lesser gain", least, 15))
    return found


def section(study: Study) -> str:
    return table(["figure", "target", "measured", "verdict"], rows(study))
