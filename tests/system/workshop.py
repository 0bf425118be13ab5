"""Bores on paper, and their resonances by a model that is not the product's."""

import numpy as np

import ducts
import trumpets

LEADPIPES = {"A": "4.64,4.64,4.64,4.64,5.825", "B": "4.64,5.45,5.5,6,5.825",
             "C": "4.64,5,5.5,5.7,5.825"}


def read_bore(path):
    table = ducts.read_csv(path)
    return table["x_mm"], table["radius_mm"]


def write_bore(path, x_mm, radii_mm):
    np.savetxt(path, np.c_[x_mm, radii_mm], "%.6f", ",", header="x_mm,radius_mm", comments="")
    return path


def write_trumpet(path, leadpipe):
    """The bore of one of trumpets.py."""
    lengths_m, radii_m = np.transpose(trumpets.cylinders(leadpipe, "0"))
    x_m = np.repeat(np.r_[0, np.cumsum(lengths_m)], 2)[1:-1]
    return write_bore(path, 1000 * x_m, 1000 * np.repeat(radii_m, 2))


def resonances_hz(path, near_hz):
    """The peak within 2 % of each frequency."""
    x_mm, radii_mm = read_bore(path)
    bore, air = ducts.Bore(x_mm[-1] - x_mm[::-1], radii_mm[::-1]), ducts.Air()
    grid = np.outer(near_hz, np.linspace(0.98, 1.02, 41))
    hz = grid.ravel()
    rim = ducts.open_end(air, radii_mm[-1], hz), np.ones(len(hz))
    pressure, flow = ducts.march(bore, air, hz, np.unique(bore.depths_mm), rim)
    peaks = []
    for row, sizes in zip(grid, abs(flow[-1] / pressure[-1]).reshape(grid.shape) ** 2):
        top = sizes.argmin()
        left, middle, right = sizes[top - 1:top + 2]
        steps = (left - right) / (left - 2 * middle + right) / 2
        peaks.append(row[top] + steps * (row[1] - row[0]))
    return np.array(peaks)


def cents(hz, reference_hz):
    return 1200 * np.log2(np.divide(hz, reference_hz))


def column(rows, key):
    return np.array([row[key] for row in rows])
