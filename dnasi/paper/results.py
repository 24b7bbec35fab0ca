"""Curves as a table for people, and as JSON for programs. docs/paper.md defines the keys."""

import json
from collections.abc import Sequence
from typing import Any

from dnasi.paper.curves import Curve, Point
from dnasi.paper.information_rates import Estimate
from dnasi.paper.schemes import name_of
from dnasi.planner.intervals import Interval
from dnasi.version import __version__

SCHEMA_VERSION = 1

_STANDARD_ERRORS = 1.96  # for 95%


def to_json(curves: Sequence[Curve], seed: int) -> str:
    """Holds no times, so the same command gives the same bytes."""
    document = {
        "schema_version": SCHEMA_VERSION,
        "dnasi_version": __version__,
        "seed": seed,
        "curves": [_curve_entry(curve) for curve in curves],
        "points": [_point_entry(index, curve, point) for index, curve in enumerate(curves) for point in curve.points],
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _curve_entry(curve: Curve) -> dict[str, Any]:
    scheme = curve.scheme
    return {
        "scheme": name_of(scheme),
        "t1": scheme.t1,
        "t2": scheme.t2,
        "marker_every": scheme.marker_every,
        "chain": scheme.chain,
        "oligo_length": scheme.oligo_length,
        "code_length": scheme.code_length,
        "code_rates": [code.rate for code in scheme.codes],
        "p_e": curve.p_e,
        "information_limit": curve.limit,
        "waterfall": curve.waterfall,
    }


def _point_entry(index: int, curve: Curve, point: Point) -> dict[str, Any]:
    measured = "ber", "ber_interval", "fer", "fer_interval", "iterations"
    return {
        "curve": index,
        "p_ids": point.p_ids,
        "p_e": curve.p_e,
        "frames": len(point.frames),
        **{name: getattr(point, name) if point.frames else None for name in measured},
        "failed_frames": point.failed,
        "transmission_rate": curve.scheme.transmission_rate,
        "information_rate": point.information.value,
        "information_rate_interval": _interval_of(point.information),
    }


def _interval_of(estimate: Estimate) -> Interval:
    return estimate.value - _STANDARD_ERRORS * estimate.error, estimate.value + _STANDARD_ERRORS * estimate.error


def to_table(curve: Curve) -> str:
    facts = [f"{curve.scheme.transmission_rate:.3f} bits per base"]
    if curve.limit is None:
        facts.append("which the erasures alone rule out")
    else:
        facts.append(f"information limit at p_ids = {curve.limit:.3f}")
    if curve.waterfall is not None:
        facts.append(f"waterfall at {curve.waterfall:.3f}")
    lines = [f"{curve.scheme.label}; p_e = {curve.p_e:g}: {', '.join(facts)}"]
    if curve.points:
        errors = f"  {'failed':>9}  {'BER':>7}  {'95% interval':>18}  iterations" if curve.points[0].frames else ""
        lines += [f"  {'p_ids':>7}  {'information':>14}{errors}", *map(_row, curve.points)]
    return "\n".join(lines) + "\n"


def _row(point: Point) -> str:
    row = f"  {point.p_ids:7.4f}  {point.information.value:5.3f} +- {_STANDARD_ERRORS * point.information.error:.3f}"
    if not point.frames:
        return row
    ber, low, high = (f"{rate:.1e}" if rate else "0" for rate in (point.ber, *point.ber_interval))
    failed = f"{len(point.failed)}/{len(point.frames)}"
    return f"{row}  {failed:>9}  {ber:>7}  {low:>7} to {high:>7}  {point.iterations:10.1f}"
