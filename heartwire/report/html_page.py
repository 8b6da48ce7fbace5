"""A report as one HTML file, with no script and nothing to load. Charts stretch to the page; their text does not."""

from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files

import numpy as np

from heartwire.report.chart import Chart, Curve, Style
from heartwire.report.document import DISCLAIMER, Document, Figure, Section
from heartwire.report.marks import SHADE_OPACITY

_GRID = 10000, 1000
"""Curves are written in whole steps of it, which is short and finer than any screen."""


def render(document: Document) -> bytes:
    return "\n".join(_page(document)).encode()


def _page(document: Document) -> Iterator[str]:
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
    yield f"<title>{escape(document.title)}: heartwire report</title>"
    yield f"<style>\n{files(__package__).joinpath('style.css').read_text(encoding='utf-8')}</style></head><body>"
    yield f'<header><h1>{escape(document.title)}</h1><p class="facts">{escape(" · ".join(document.facts))}</p>'
    yield f'<p class="notice">{DISCLAIMER}</p></header>'
    for section in document.sections:
        yield from _section(section)
    yield f"<footer>{DISCLAIMER}</footer></body></html>\n"


def _section(section: Section) -> Iterator[str]:
    yield f'<section><h2>{escape(section.title)}</h2><div class="headlines">'
    for headline in section.headlines:
        yield f"<p>{escape(headline.title)} <b>{escape(headline.value)}</b></p>"
    yield "</div><h3>Findings</h3><dl>"
    for finding in section.findings:
        items = "".join(f"<li>{escape(item)}</li>" for item in finding.items)
        yield f"<dt>{escape(finding.topic)}</dt><dd>{escape(finding.text)}{items and f'<ul>{items}</ul>'}</dd>"
    yield "</dl>"
    for figure in section.figures:
        yield from _figure(figure)
    yield "</section>"


def _figure(figure: Figure) -> Iterator[str]:
    yield f"<figure><figcaption><h3>{escape(figure.title)}</h3><p>{escape(figure.caption)}</p>"
    yield f'<p class="legend">{" ".join(map(_key, figure.legend()))}</p></figcaption>'
    for panel in figure.panels:
        yield from _panel(panel)
    yield "</figure>"


def _key(style: Style) -> str:
    look = f"color:{style.colour}" if style.symbol else f"background:{style.colour};opacity:{SHADE_OPACITY}"
    return f'<span><b style="{look}">{style.symbol}</b>{escape(style.meaning)}</span>'


def _panel(charts: Sequence[Chart]) -> Iterator[str]:
    yield f'<div class="panel {charts[-1].kind}"><div>'
    for chart in charts:
        yield f"<h4>{escape(chart.title)}</h4>"
        yield "".join(_chart(chart, with_times=chart is charts[-1]))
    yield "</div></div>"


def _chart(chart: Chart, with_times: bool) -> Iterator[str]:
    start, end = chart.x_range
    headed = " headed" * any(mark.label and not mark.at_foot for mark in chart.marks)
    yield f'<svg class="{chart.kind}{headed}" height="{chart.height}" role="img" aria-label="{escape(chart.title)}"'
    yield f' data-start="{start:.4f}" data-end="{end:.4f}">'
    for y, label in chart.y_ticks():
        yield f'<line class="grid" x2="100%" y1="{y:.2%}" y2="{y:.2%}"/>'
        yield f'<text class="y" x="-5" y="{y:.2%}" dy="4">{label}</text>'
    for x, label in chart.x_ticks:
        yield f'<line class="grid" x1="{x:.2%}" x2="{x:.2%}" y2="100%"/>'
        yield f'<text x="{x:.2%}" y="100%" dy="14">{label}</text>' * with_times
    for shade in chart.shades:
        yield f'<rect x="{shade.left:.2%}" width="{shade.right - shade.left:.2%}" height="100%"'
        yield f' fill="{shade.style.colour}" opacity="{shade.opacity:.2f}"/>'
    yield f'<svg viewBox="0 0 {_GRID[0]} {_GRID[1]}" preserveAspectRatio="none">'
    yield from map(_path, chart.curves)
    yield "</svg>"
    for mark in chart.marks:
        at, colour = f"{mark.x:.2%}", mark.style.colour
        yield f'<line class="mark" x1="{at}" x2="{at}" y2="100%" stroke="{colour}"/>'
        place = 'class="foot" y="100%" dy="-3"' if mark.at_foot else 'class="head" y="-3"'
        yield f'<text {place} x="{at}" fill="{colour}">{mark.label}</text>' * bool(mark.label)
    yield '<rect class="frame" width="100%" height="100%"/></svg>'


def _path(curve: Curve) -> str:
    moves = []
    for run in curve.runs:
        points = np.rint(run * _GRID).astype(int)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
        moves.append(f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}")  # a reading on its own is a dot
    paint = f'fill="none" stroke="{curve.colour}" stroke-width="{curve.width}"'
    if not curve.width:
        paint = f'fill="{curve.colour}" opacity="{curve.opacity}"'
    return f'<path {paint} d="{"".join(moves)}"/>'
