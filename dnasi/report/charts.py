"""Small charts as inline SVG, so that a report needs no script and no other file."""

import base64
import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

WIDTH, HEIGHT = 720, 250
LEFT, RIGHT, TOP, BOTTOM = 62, 14, 30, 44
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#555f6b"  # told apart by the colour-blind
_FONT = 'font-family="system-ui, sans-serif" font-size="13" fill="#39424e"'


class Series(NamedTuple):
    name: str
    colour: str
    values: Sequence[float]  # at each step along the axis; 0 draws no bar
    bars: bool = False
    places: Sequence[float] | None = None  # of its values along the axis, if they are not a step apart


def chart(series: Sequence[Series], x_title: str, y_title: str, first: int = 0, step: float = 1) -> str:
    """Point i stands at `first + i * step`."""
    count = max(len(each.values) for each in series)
    if is_continuous := any(each.places for each in series):
        count, step = 101, max(max(each.places or [0]) for each in series) / 100 or 1
    y_ticks = _ticks(max(max(each.values, default=0) for each in series), 4)
    slot = (WIDTH - LEFT - RIGHT) / count

    def x(index: float) -> float:
        return round(LEFT + (index + 0.5) * slot, 1)

    def y(value: float) -> float:
        return round(HEIGHT - BOTTOM - value / y_ticks[-1] * (HEIGHT - TOP - BOTTOM), 1)

    parts = []
    for tick in y_ticks:
        parts.append(f'<path d="M{LEFT} {y(tick)}H{WIDTH - RIGHT}" stroke="#e4e7eb"/>')
        parts.append(_text(LEFT - 7, y(tick) + 4, _number(tick), "end"))
    for tick in _ticks(first + (count - 1) * step, 10):
        if (is_continuous or tick == round(tick)) and 0 <= (tick - first) / step < count:
            parts.append(_text(x((tick - first) / step), HEIGHT - BOTTOM + 17, _number(tick)))
    legend = LEFT
    for each in series:
        if each.bars:
            shape = "".join(
                f"M{x(i - 0.42)} {y(0)}V{y(v)}H{x(i + 0.42)}V{y(0)}z" for i, v in enumerate(each.values) if v
            )
            parts.append(f'<path d="{shape}" fill="{each.colour}"/>')
        else:
            indices = [place / step for place in each.places] if each.places else range(len(each.values))
            points = " ".join(f"{x(i)},{y(value)}" for i, value in zip(indices, each.values, strict=True))
            parts.append(f'<polyline points="{points}" fill="none" stroke="{each.colour}" stroke-width="2"/>')
        if any(each.values):
            swatch = 'y="7" height="11"' if each.bars else 'y="11" height="3"'
            parts.append(f'<rect x="{legend}" {swatch} width="14" fill="{each.colour}"/>')
            parts.append(_text(legend + 19, 17, each.name, "start"))
            legend += 42 + round(6.6 * len(each.name))
    parts.append(_text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 6, x_title))
    parts.append(f'<g transform="rotate(-90)">{_text(-(TOP + HEIGHT - BOTTOM) / 2, 13, y_title)}</g>')
    label = escape(f"{y_title} by {x_title}")
    svg = f'viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{label}" {_FONT}>{"".join(parts)}</svg>'
    file = base64.b64encode(f'<svg xmlns="http://www.w3.org/2000/svg" {svg}'.encode()).decode()
    link = f'<a download="{label.replace(" ", "-")}.svg" href="data:image/svg+xml;base64,{file}">Save as SVG</a>'
    return f'<div class="chart"><svg {svg}</div><p class="save">{link}</p>'


def _number(value: float) -> str:
    return f"{value / 1e6:g}M" if value >= 1e6 else f"{value / 1e3:g}k" if value >= 1e4 else f"{value:,g}"


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _ticks(top: float, about: int) -> list[float]:
    """Round numbers from 0 up to at least `top`."""
    rough = (top or 1) / about
    unit = 10 ** math.floor(math.log10(rough))
    step = unit * next(size for size in (1, 2, 5, 10) if size * unit >= rough)
    return [round(step * i, 12) for i in range(math.ceil((top or 1) / step - 1e-9) + 1)]
