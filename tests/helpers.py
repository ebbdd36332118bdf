"""Curves from the simulator's physics, which shares no code with the analysis; and edited shipped files."""

import os
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import tomli_w

from sim_instruments.module import module_like
from tracer import Curve, Module
from tracer._support.folders import SHIPPED
from tracer.services.modules import load_datasheet

I53 = module_like(3.27, 21.6, 53.0, 36, 0.288, None, 0.00129, -0.08, 0.00086)
RACKED = Module("field-1", load_datasheet("isofoton-i-53"))
TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
FULL_SIZE = "TRACER_FULL_SIZE" in os.environ  # benchmarks/full_size.py sets it
BENCHES = ("sim", "sim-1996", "sim-smu", "sim-field")


def curve_of(module=I53, g=1000.0, t=25.0, points=200, noise=0.0, rng=None, beyond=1.02, **about):
    """`noise` is the standard deviation as a share of Isc and of Voc."""
    rng = rng or np.random.default_rng(0)
    voc = float(module.voltage(0.0, g, t))
    v = np.linspace(-0.005, beyond, points) * voc
    i = module.current(v, g, t)
    v, i = v + rng.normal(0, noise * voc, points), i + rng.normal(0, noise * i[0], points)
    return Curve(v, i, **{"irradiance": g, "temperature": t, "cells": module.cells} | about)


def logged():
    """Ten days of a module that follows Faiman's model, every half hour."""
    rng, hours = np.random.default_rng(0), np.arange(0, 240, 0.5)
    g = np.maximum(1000 * np.sin(2 * np.pi * (hours / 24 - 0.25)), 0) * rng.uniform(0.5, 1, 480)
    air, wind = 15 + 8 * np.sin(hours / 17), rng.uniform(0, 6, 480)
    module = pvlib.temperature.faiman(g, air, wind, 28, 5) + rng.normal(0, 0.3, 480)
    columns = {"POA": g, "T_amb": air, "Wind speed": wind, "T_module": module, "RH": rng.uniform(30, 90, 480)}
    return pd.DataFrame(columns, pd.date_range("2024-05-10", periods=480, freq="30min", name="time"))


def write_curves(path, curves):
    lines = ["curve,module,time,irradiance,temperature,voltage,current"]
    for number, c in enumerate(curves, 1):
        lead = f"{number},{c.module or ''},{c.time.isoformat() if c.time else ''},{c.irradiance},{c.temperature}"
        lines += [f"{lead},{v!r},{i!r}" for v, i in zip(c.voltage.tolist(), c.current.tolist())]
    return write(path, "\n".join(lines) + "\n")


def write(path, text):
    Path(path).write_text(text, encoding="utf-8")
    return Path(path)


def edited(kind, name, changes=(), to=None):
    """A shipped TOML file with dotted keys changed, or removed by None."""
    data = tomllib.loads((SHIPPED / kind / f"{name}.toml").read_text(encoding="utf-8"))
    for key, value in dict(changes).items():
        *parents, last = (int(part) if part.isdigit() else part for part in key.split("."))
        table = data
        for parent in parents:
            table = table[parent] if isinstance(parent, int) else table.setdefault(parent, {})
        if value is None:
            del table[last]
        else:
            table[last] = value
    return write(to or f"my-{name}.toml", tomli_w.dumps(data))


def bench_file(name="sim", changes=(), to=None):
    return edited("benches", name, changes, to)


def coverage(errors, intervals, name=""):
    """`pytest -rP` shows what is printed here."""
    held = float(np.mean(np.abs(errors) <= np.asarray(intervals)))
    print(
        f"{name} held {held:.1%}, {np.mean(intervals) / np.percentile(np.abs(errors), 95):.2f} times as wide as needed"
    )
    return held


def wait_for(condition, seconds=90.0):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found
