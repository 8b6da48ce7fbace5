"""A report, ready to be put on a page. HTML and PNG are both made from this, and decide nothing of its content."""

from collections.abc import Sequence
from dataclasses import dataclass

from heartwire.report.chart import Chart, Style

DISCLAIMER = "For research and wellness. This is not a medical device, and nothing in this report is a diagnosis."


@dataclass(frozen=True)
class Headline:
    title: str
    value: str


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    items: Sequence[str] = ()


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    panels: Sequence[Sequence[Chart]] = ()
    """The charts of a panel share a time axis, and stay together."""

    def legend(self) -> list[Style]:
        return list(dict.fromkeys(style for panel in self.panels for chart in panel for style in chart.styles()))


@dataclass(frozen=True)
class Section:
    title: str
    headlines: Sequence[Headline]
    findings: Sequence[Finding]
    figures: Sequence[Figure]


@dataclass(frozen=True)
class Document:
    title: str
    facts: Sequence[str]
    sections: Sequence[Section]
