"""Draws speed-up against grain, on logarithmic axes, as SVG."""

import math
from collections.abc import Mapping, Sequence
from html import escape

WIDTH, HEIGHT = 720, 420
LEFT, RIGHT, TOP, BOTTOM = 64, 550, 20, 364
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def text(x: float, y: float, words: str, anchor: str = "start", extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {extra}>{escape(words)}</text>'


def plot(grains: Sequence[int], speedups: Mapping[str, Sequence[float]]) -> str:
    """`speedups` holds a value for each grain."""
    values = [value for series in speedups.values() for value in series]
    low, high = math.floor(math.log10(min(values))), math.ceil(math.log10(max(values)))

    def x_of(grain: int) -> float:
        return LEFT + (RIGHT - LEFT) * math.log(grain / grains[0]) / math.log(grains[-1] / grains[0])

    def y_of(speedup: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * (math.log10(speedup) - low) / (high - low)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">',
        "<title>Speed-up over a plain loop, against grain</title>",
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
        text((LEFT + RIGHT) / 2, HEIGHT - 12, "rounds in each stage, R", "middle"),
        text(-(TOP + BOTTOM) / 2, 16, "speed-up over a plain loop", "middle", 'transform="rotate(-90)"'),
    ]
    for power in range(low, high + 1):
        y = y_of(10**power)
        parts.append(f'<path d="M{LEFT} {y:.0f}H{RIGHT}" stroke="{"#555" if power == 0 else "#ddd"}"/>')
        parts.append(text(LEFT - 8, y + 4, f"{10**power:g}x", "end"))
    parts += [text(x_of(grain), BOTTOM + 20, str(grain), "middle") for grain in grains]

    label_y = 0.0
    ranked = sorted(speedups.items(), key=lambda entry: -entry[1][-1])
    for (name, series), colour in zip(ranked, COLOURS, strict=False):
        points = [(x_of(grain), y_of(value)) for grain, value in zip(grains, series, strict=True)]
        line = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{x:.0f}" cy="{y:.0f}" r="3" fill="{colour}"/>' for x, y in points]
        label_y = max(label_y + 16, points[-1][1] + 4)
        parts.append(text(RIGHT + 10, label_y, name, extra=f'fill="{colour}"'))
    return "\n".join([*parts, "</svg>\n"])
