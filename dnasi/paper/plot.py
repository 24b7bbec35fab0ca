"""Draws curves as the paper's figure does: BER against p_ids, in a panel for each p_e. Needs matplotlib."""

import importlib
import io
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dnasi.errors import SettingsError
from dnasi.io.storage.paths import PathLike
from dnasi.paper.curves import Curve
from dnasi.paper.schemes import SI, Scheme, name_of

# Without a date, the same curves give the same bytes.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Told apart with any kind of colour vision, and by the markers in grey.
_COLOURS = "#56B4E9", "#009E73", "#0072B2", "#CC79A7", "#000000", "#D55E00", "#E69F00", "#8C6D31"
_MARKERS = "sDP^oXph"
_PANEL_INCHES = 4.6, 4.4
_PANELS_ACROSS = 3
_ON_THE_FRAME = {"clip_on": False, "in_layout": False, "zorder": 3}


def plot_format(path: PathLike) -> str:
    """The picture format that the path's suffix names. Refuses a plot that cannot be drawn, before any work."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise SettingsError(f"cannot tell what kind of picture {path} is; end its name in .png, .svg or .pdf")
    try:
        importlib.import_module("matplotlib")
    except ImportError:
        raise SettingsError("--plot needs matplotlib; install it with: pip install matplotlib") from None
    return kind


def draw(curves: Sequence[Curve], kind: str) -> bytes:
    import matplotlib

    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "dnasi"}):
        figure_of(curves).savefig(picture, format=kind, dpi=100, metadata=_METADATA[kind])
    return picture.getvalue()


def figure_of(curves: Sequence[Curve]) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    erasures = list(dict.fromkeys(curve.p_e for curve in curves))
    schemes = list(dict.fromkeys(curve.scheme for curve in curves))
    across = min(len(erasures), _PANELS_ACROSS)
    down = -(-len(erasures) // across)
    figure = Figure((_PANEL_INCHES[0] * max(across, 1.4), _PANEL_INCHES[1] * down + 0.8), layout="constrained")
    panels = {p_e: figure.add_subplot(down, across, place + 1) for place, p_e in enumerate(erasures)}
    styles: dict[Scheme, dict[str, Any]] = {
        scheme: {"color": colour, "marker": marker, "markersize": 4.5, "linestyle": "-" + "-" * (name_of(scheme) != SI)}
        for scheme, (colour, marker) in zip(schemes, itertools.cycle(zip(_COLOURS, _MARKERS, strict=True)))
    }
    bottom = _bottom(curves)
    for curve in curves:
        _draw_curve(panels[curve.p_e], curve, styles[curve.scheme], bottom, intervals=len(schemes) == 1)
    for place, (p_e, panel) in enumerate(panels.items()):
        panel.set(title=f"$p_e$ = {p_e:g}", xlabel="$p_{ids}$", yscale="log", ylim=(bottom, 1))
        panel.set_ylabel("" if place % across else "bit error rate")
        panel.grid(color="0.92")

    keys = [Line2D([], [], label=f"{s.label} ({s.transmission_rate:.2f} bit/base)", **styles[s]) for s in schemes]
    keys.append(Line2D([], [], label="information limit", color="0.4", linestyle=":", marker="v", markersize=5))
    keys.append(Line2D([], [], label="no error seen", color="0.4", linestyle="", marker="o", markerfacecolor="white"))
    figure.legend(handles=keys, loc="outside lower center", ncols=across + (across > 1), frameon=False, fontsize=9)
    return figure


def _bottom(curves: Sequence[Curve]) -> float:
    """Just below one error in the most bits that any point has."""
    return 0.5 / max(sum(frame.bits for frame in point.frames) for curve in curves for point in curve.points)


def _draw_curve(panel: Any, curve: Curve, style: dict[str, Any], bottom: float, intervals: bool) -> None:
    """A point without errors stands hollow on the axis. Intervals are for a lone curve, since many would hide all."""
    points = sorted(curve.points, key=lambda point: point.p_ids)
    p_ids = [point.p_ids for point in points]
    panel.plot(p_ids, [point.ber or bottom for point in points], linewidth=1.3, **style)
    clean = [point.p_ids for point in points if not point.ber]
    panel.plot(clean, [bottom] * len(clean), markerfacecolor="white", **_ON_THE_FRAME, **style | {"linestyle": ""})
    if intervals:
        low, high = zip(*(point.ber_interval for point in points), strict=True)
        panel.vlines(p_ids, [max(end, bottom) for end in low], high, color=style["color"], alpha=0.3, linewidth=3)
    if curve.limit is not None:
        panel.axvline(curve.limit, color=style["color"], linestyle=":", linewidth=0.9, zorder=1)
        panel.plot(curve.limit, 1, color=style["color"], marker="v", markersize=6, **_ON_THE_FRAME)
