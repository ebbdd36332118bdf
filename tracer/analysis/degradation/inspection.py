"""Infrared readings after Segbefia, and visual grades against degradation rates."""

from collections.abc import Mapping, Sequence

import numpy as np

from tracer.analysis.uncertainty.estimates import number
from tracer.analysis.uncertainty.regression import fit_linear
from tracer.curve import STC_TEMPERATURE, Array, Json
from tracer.errors import InputError
from tracer.module import Module

DEFECTS = {
    "T1": "broken glass", "T2": "permanent soiling", "T3": "junction box", "T4": "frame corrosion",
    "T5a": "EVA bubbles", "T5b": "milky EVA", "T5c": "EVA browning", "T6": "back sheet detached",
    "T7": "bus-bar corrosion", "T8": "cracked cells", "T9": "burnt cell",
}  # fmt: skip
HOT_ABOVE_MEDIAN = 3.0  # K
USUAL_GAMMA = 0.005  # 1/K


def cell_temperatures(matrix: Array, rows: int, columns: int) -> Array:
    """The mean of the middle of each cell, from an image cropped to the cells."""
    if not (0 < rows <= matrix.shape[0] and 0 < columns <= matrix.shape[1]):
        raise InputError(
            f"An image of {matrix.shape[0]} × {matrix.shape[1]} pixels cannot hold a grid of {rows} × {columns} cells."
        )

    def middles(pixels: int, cells: int) -> list[slice]:
        return [slice(int((k + 0.2) * pixels / cells), int(np.ceil((k + 0.8) * pixels / cells))) for k in range(cells)]

    return np.array(
        [[matrix[r, c].mean() for c in middles(matrix.shape[1], columns)] for r in middles(matrix.shape[0], rows)]
    )


def image_of(cells: Array) -> Json:
    """Rows and columns count from 1, at the image's top left."""
    hot = np.argwhere(cells > np.median(cells) + HOT_ABOVE_MEDIAN).tolist()
    listed = [{"row": r + 1, "column": c + 1, "temperature": float(cells[r, c])} for r, c in hot]
    return {"hottest": float(cells.max()), "coldest": float(cells.min()), "hot_cells": listed}


def thermography(images: Sequence[Json], module: Module | None = None) -> Json:
    """ΔT, and from a series the slopes of both temperatures against it with their common intercept Tm."""
    hot, cold = (np.array([image[name] for image in images]) for name in ("hottest", "coldest"))
    spread = hot - cold
    found: Json = {
        "images": len(images),
        "hottest": float(hot.mean()),
        "coldest": float(cold.mean()),
        "delta_t": float(spread.mean()),
    }
    found["hot_cells"] = images[int(spread.argmax())].get("hot_cells", [])
    found |= dict.fromkeys(("m_ch", "m_ch_u95", "m_cl", "tm", "tm_u95", "quadrant", "beta", "efficiency"))
    if np.ptp(spread) > 0.05:
        fit = fit_linear(np.column_stack([np.ones_like(spread), spread]), hot)
        tm, slope = fit.coefficients.tolist()
        sheet, warm = module.datasheet if module else None, tm - STC_TEMPERATURE
        gamma = -sheet.gamma / sheet.pmp if sheet and sheet.gamma else USUAL_GAMMA
        found |= {
            "m_ch": slope, "m_cl": slope - 1, "m_ch_u95": number(fit.u95[1]), "tm": tm, "tm_u95": number(fit.u95[0]),
            "quadrant": 1 if slope > 1 else 2 if slope > 0 else 3,
            # Equation 8, with m_cH for the defects' resistivity and 1 for a sound module's.
            "beta": (1 - slope) / warm if abs(warm) > 1 else None,
            "efficiency": sheet.efficiency * (1 - gamma * warm) if sheet and sheet.efficiency else None,
        }  # fmt: skip
    return found


def rank_correlations(grades: Mapping[str, Mapping[str, int]], rates: Mapping[str, Mapping[str, float | None]]) -> Json:
    """Spearman's rho of each defect's grade with each rate, over the modules that have both."""
    from scipy.stats import spearmanr

    found: Json = {}
    for defect in DEFECTS:
        for quantity in ("pmp", "isc", "voc", "rs"):
            pairs = [
                (own[defect], rate)
                for m, own in grades.items()
                if defect in own and (rate := rates.get(m, {}).get(quantity)) is not None
            ]
            if len(pairs) >= 4 and all(len(set(column)) > 1 for column in zip(*pairs)):
                rho, p = spearmanr(*zip(*pairs))
                found.setdefault(defect, {})[quantity] = {"rho": float(rho), "p": float(p), "modules": len(pairs)}
    return found
