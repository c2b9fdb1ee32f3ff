"""The headline figures, as every view names and rounds them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    field: str
    name: str
    decimals: int
    meaning: str

    def show(self, value: float) -> str:
        return f"{value:.{self.decimals}f}" if math.isfinite(value) else "--"


FIGURES = (
    Figure("hr_bpm", "HR", 0, "Heart rate, in beats a minute."),
    Figure("sai", "SAI", 1, "Sympathetic activity: rises on standing or strain."),
    Figure("pai", "PAI", 1, "Parasympathetic activity: rises at rest."),
    Figure("sai_pai", "SAI/PAI", 2, "The balance: higher is more sympathetic."),
    Figure("csi", "CSI", 2, "Sympathetic index from rate and slow variation."),
    Figure("cpi", "CPI", 2, "Vagal index from rate and fast variation."),
)
