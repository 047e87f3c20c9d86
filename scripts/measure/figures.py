"""Counts and gains, with the intervals of samples."""

import math
from dataclasses import dataclass

from .bench import Comparison, Figures


@dataclass(frozen=True)
class Count:
    """An exhaustive count is its own interval."""

    value: int
    low: int
    high: int

    def __add__(self, other: "Count") -> "Count":
        return Count(self.value + other.value, self.low + other.low, self.high + other.high)

    def __str__(self) -> str:
        return f"{self.value:,}" + ("" if self.low == self.high else f" ({self.low:,}-{self.high:,})")


@dataclass(frozen=True)
class Gain:
    """How many times more the plain build has than the hardened one."""

    plain: Count
    image: Count

    @property
    def least(self) -> float:
        """As in `sitret inject`, an exact count of none is taken as one."""
        return self.plain.low / max(self.image.high, 1)

    @property
    def most(self) -> float:
        return self.plain.high / self.image.low if self.image.low else math.inf

    def __str__(self) -> str:
        if self.image.high == 0:
            return "none left" if self.plain.value else "-"
        if self.image.value == 0:
            return f">{times(self.least)}"
        ratio: str = times(self.plain.value / self.image.value)
        return ratio if self.least == self.most else f"~{ratio} (>{times(self.least)})"


def times(ratio: float) -> str:
    return f"{ratio:,.{0 if ratio >= 100 else 1 if ratio >= 10 else 2}f}x"


def count(figures: Figures, name: str) -> Count:
    low, high = (figures.get("intervals") or {}).get(name, [figures[name]] * 2)
    return Count(figures[name], low, high)


def gain(found: Comparison, name: str) -> Gain:
    return Gain(count(found.plain, name), count(found.image, name))


def firing_gain(campaigns: list[Comparison]) -> Gain:
    """Unasked and double firings together."""
    gains: list[Gain] = [gain(found, name) for found in campaigns for name in ("unasked", "doubled")]
    none: Count = Count(0, 0, 0)
    return Gain(sum((part.plain for part in gains), none), sum((part.image for part in gains), none))
