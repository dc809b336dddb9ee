"""The table's rows, and how they are printed."""

from statistics import quantiles
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    ours: float
    unit: str
    beside: float | None = None
    """What it is compared with, in the same unit."""
    beside_name: str = ""
    target: float | None = None
    """The largest ratio that meets it."""

    def cells(self):
        ours = _amount(self.ours, self.unit)
        if self.beside is None:
            return [self.measure, ours, "", "", "", ""]
        ratio, beside = self.ours / self.beside, f"{_amount(self.beside, self.unit)} {self.beside_name}"
        verdict = (
            ["", ""] if self.target is None else [f"{self.target:.3g}", "missed" if self.missed else "met"]
        )
        return [self.measure, ours, beside, f"{ratio:.3g}", *verdict]

    @property
    def missed(self):
        return self.target is not None and self.ours > self.target * self.beside


HEADER = "| Measure | Visitbook | Beside | Ratio | At most | |\n|---|--:|--:|--:|--:|---|"


def line(row):
    return f"| {' | '.join(row.cells())} |"


def percentile_99(values):
    return quantiles(values, n=100, method="inclusive")[-1]


def _amount(number, unit):
    return f"{number:,.{0 if number >= 100 else 1 if number >= 10 else 2}f} {unit}"
