"""What the events say, in plain words."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from heartwire.engine.messages import Event, Samples
from heartwire.report.coverage import GAP, Coverage
from heartwire.report.document import Finding, Headline
from heartwire.report.lane import Lane
from heartwire.report.marks import BUILT_IN
from heartwire.report.sensor import Sensor
from heartwire.report.tally import number
from heartwire.report.wording import clock, count, length, name, percent

MOST_LISTED = 40
MOST_VERDICTS = 8
_SHORT = 10.0
_STATES = {"motion": "movement or noise", "no_signal": "no heart signal", GAP: "gaps"}


def headlines(sensor: Sensor, coverage: Coverage) -> Iterator[Headline]:
    def median(kind: str, scale: float = 1.0) -> str:
        _, values = sensor.tally.series(kind)
        return f"{scale * np.median(values):.0f}" if len(values) else ""

    if "heart_rate" in sensor.kinds:
        bpm = median("heart_rate")
        yield Headline("Heart rate", f"{bpm} bpm" if bpm else "none found")
    if (usable := coverage.usable()) is not None:
        yield Headline("Usable" if "quality" in sensor.kinds else "Time with a heart rate", percent(usable))
    if sensor.beat_type:
        yield Headline("Beats marked", f"{sensor.tally.counts[sensor.beat_type]:,}")
    if breaths := median("breathing_rate"):
        yield Headline("Breathing", f"{breaths} /min")
    for kind, title in (("hrv", "HRV (RMSSD)"), ("vtt", "Transit time")):
        if milliseconds := median(kind, 1000):
            yield Headline(title, f"{milliseconds} ms")


def findings(sensor: Sensor, coverage: Coverage, warnings: Sequence[str]) -> Iterator[Finding]:
    if warnings:
        yield Finding("Warnings", "These may make the figures wrong.", _first(warnings, MOST_VERDICTS))
    yield Finding("Heart rate", _heart_rate(sensor))
    yield Finding("Usable share", _usable(sensor, coverage))
    for kind, (topic, describe) in _TOPICS.items():
        if kind in sensor.kinds:
            yield Finding(topic, describe(sensor))
    if "murmur" in sensor.kinds:
        yield _verdicts("Murmur", sensor.tally.murmurs, _murmur)
    if "class" in sensor.kinds:
        yield _verdicts("Class", sensor.tally.classes, _class)
    if "occupancy" in sensor.kinds:
        there, away = (coverage.share(coverage.states("occupancy").get(state, ())) for state in ("True", "False"))
        rest = " The rest was not judged." * (there + away < 0.995)
        yield Finding(
            "Occupancy", f"Someone was there for {percent(there)} of the time, and nobody for {percent(away)}.{rest}"
        )
    if gaps := [_gaps(lane) for lane in sensor.lanes.values() if lane.gaps and lane.is_recorded]:
        yield Finding("Gaps", " ".join(gaps))
    if markers := sensor.tally.markers:
        listed = [f"M{index} at {clock(t, 1)}: {name(text)}" for index, (t, text) in enumerate(markers, 1)]
        yield Finding("Markers", f"{count(len(markers), 'marker')} in the recording.", _first(listed, MOST_LISTED))
    if others := sorted(sensor.kinds - BUILT_IN):
        listed = [f"{name(kind)}: {count(sensor.tally.counts[kind], 'event')}" for kind in others]
        yield Finding("Other events", "Marked on the waveform, and not interpreted.", _first(listed, MOST_LISTED))


def _heart_rate(sensor: Sensor) -> str:
    if "heart_rate" not in sensor.kinds:
        missing = "a heart_rate node" if sensor.beat_type else "a detector and a heart_rate node"
        return f"This graph does not measure it. That takes {missing}."
    times, bpm = sensor.tally.series("heart_rate")
    if not len(bpm):
        if beats := sensor.tally.counts[sensor.beat_type or ""]:
            return f"No heart rate was found: {count(beats, 'marked beat')} did not make a long enough steady rhythm."
        short = " The recording may be too short." * (sensor.end - sensor.start < _SHORT)
        return f"No heartbeat was found, so there is no heart rate.{short}"
    if round(bpm.min()) == round(bpm.max()):
        return f"{np.median(bpm):.0f} bpm, in {count(len(bpm), 'reading')}."
    lowest, highest = (f"{bpm[index]:.0f} at {clock(times[index])}" for index in (bpm.argmin(), bpm.argmax()))
    return f"{_typical(bpm, 'bpm', 'reading')} The lowest was {lowest}, and the highest {highest}."


def _usable(sensor: Sensor, coverage: Coverage) -> str:
    whole, usable = length(coverage.length), coverage.usable()
    if usable is None or "quality" not in sensor.kinds:
        rated = "" if usable is None else f", and a heart rate for {percent(usable)}"
        present = percent(1 - coverage.share(coverage.gaps))
        return f"This graph does not judge the signal's quality. There are samples for {present} of {whole}{rated}."
    rest = {_STATES.get(state) or name(state): coverage.share(spans) for state, spans in coverage.bad.items()}
    if (unjudged := 1 - usable - sum(rest.values())) >= 0.005:
        rest["not judged"] = unjudged
    parts = ", ".join(f"{state} {percent(share)}" for state, share in rest.items() if share > 1e-6)
    text = f"The graph judged {percent(usable)} of {whole} to be good"
    if 0.05 < (missing := coverage.share(coverage.gaps)) < 1:
        text += f", which is {percent(usable / (1 - missing))} of the time outside gaps"
    return f"{text}. The rest: {parts}." if parts else f"{text}."


def _gaps(lane: Lane) -> str:
    reasons = Counter(reason for _, _, reason in lane.gaps)
    causes = ", ".join(f"{name(reason)} ({times:,})" for reason, times in reasons.most_common(MOST_VERDICTS))
    total = length(sum(end - start for start, end, _ in lane.gaps))
    return f"{count(len(lane.gaps), 'gap')} in {lane.title}, {total} in all: {causes}."


def _breathing(sensor: Sensor) -> str:
    _, rates = sensor.tally.series("breathing_rate")
    return _typical(rates, "breaths a minute", "reading") if len(rates) else "No breathing rate was found."


def _hrv(sensor: Sensor) -> str:
    (_, rmssd), (_, sdnn) = (sensor.tally.series("hrv", field) for field in ("rmssd", "sdnn"))
    if not len(rmssd) or not len(sdnn):
        return "There were too few clean beats in a row to measure it."
    return (
        f"RMSSD {1000 * np.median(rmssd):.0f} ms and SDNN {1000 * np.median(sdnn):.0f} ms. "
        f"These are medians over short windows ({len(rmssd):,}), not figures for the whole recording."
    )


def _transit(sensor: Sensor) -> str:
    _, seconds = sensor.tally.series("vtt")
    if not len(seconds):
        return "No beat had both an S1 and a pulse, so it was not measured."
    return f"From S1 to the peak of the pulse. {_typical(1000 * seconds, 'ms', 'beat')}"


def _split(sensor: Sensor) -> str:
    _, seconds = sensor.tally.series("s2_split")
    if not len(seconds):
        return "Cannot tell: no S2 was clear enough."
    split, unclear = seconds[seconds > 0], sensor.tally.counts["s2_split"] - len(seconds)
    text = f"S2 was split in {len(split):,} and single in {len(seconds) - len(split):,} of the beats that could be read"
    text += f"; it cannot tell in {unclear:,} more." if unclear else "."
    if len(split):
        text += f" {_typical(1000 * split, 'ms', 'split')}"
    if paradoxical := sensor.tally.paradoxical:
        text += f" The second part was the louder in {count(paradoxical, 'beat')}, which proves no paradoxical split."
    return f"{text} This measure has been checked on simulated sounds only."


def _gallop(sensor: Sensor) -> str:
    (_, seconds), counts = sensor.tally.series("gallop"), sensor.tally.counts
    beats = max(counts["S2"], counts["s2_split"])
    if not counts["gallop"]:
        return (
            "No third sound (S3) was found. A faint one is often missed." if beats else "Cannot tell: no S2 was found."
        )
    delay = f", typically {1000 * np.median(seconds):.0f} ms after S2" if len(seconds) else ""
    among = f" of {beats:,}" if beats else ""
    return f"A third sound (S3) was found in {count(counts['gallop'], 'beat')}{among}{delay}."


_TOPICS: Mapping[str, tuple[str, Callable[[Sensor], str]]] = {
    "breathing_rate": ("Breathing", _breathing),
    "hrv": ("Variability", _hrv),
    "vtt": ("Transit time", _transit),
    "s2_split": ("Split S2", _split),
    "gallop": ("Gallop", _gallop),
}


def _murmur(event: Event) -> tuple[str, str]:
    if (probability := number(event, "probability")) is None:
        return "Cannot tell", "too few clean heart cycles"
    cycles = number(event, "cycles")
    basis = f"probability of a murmur {percent(probability)}" + (f", from {cycles:,.0f} cycles" if cycles else "")
    if probability < 0.5:
        return "No murmur detected", basis
    return " ".join(filter(None, ["Possible", name(event.get("timing") or ""), "murmur"])), basis


def _class(event: Event) -> tuple[str, str]:
    if event.get("label") is None:
        return "Cannot tell", "no whole heart cycle was heard"
    scores = event["scores"] if isinstance(event.get("scores"), Mapping) else {}
    ranked = sorted(((number(scores, label) or 0.0, name(label)) for label in scores), reverse=True)
    listing = ", ".join(f"{label} {score:.2f}" for score, label in ranked[:MOST_VERDICTS])
    return f"Classed as “{name(event['label'])}”", f"scores: {listing}" if listing else "no scores"


def _verdicts(topic: str, closing: Sequence[Event], judge: Callable[[Event], tuple[str, str]]) -> Finding:
    """One for each unbroken stretch. Where there are many, those that could tell are listed first."""
    verdicts = [(*judge(event), event.t) for event in closing]
    if len(verdicts) <= 1:
        return Finding(topic, "{} ({}).".format(*verdicts[0]) if verdicts else "Cannot tell: nothing was judged.")
    counts = Counter(verdict for verdict, _, _ in verdicts)
    summary = " ".join(f"{verdict} in {times:,}." for verdict, times in counts.most_common())
    if len(verdicts) > MOST_VERDICTS:
        verdicts.sort(key=lambda each: each[0] == "Cannot tell")
    listed = [f"Up to {clock(t)}: {verdict} ({basis})." for verdict, basis, t in verdicts]
    return Finding(topic, f"{len(verdicts):,} stretches were judged apart. {summary}", _first(listed, MOST_VERDICTS))


def _typical(values: Samples, unit: str, noun: str) -> str:
    low, median, high = (f"{value:.0f}" for value in np.percentile(values, [5, 50, 95]))
    if len(values) == 1:
        return f"The only {noun} gave {median} {unit}."
    spread = f"; nine in ten lay from {low} to {high}" if low != high and len(values) >= 10 else ""
    return f"The median of {count(len(values), noun)} was {median} {unit}{spread}."


def _first(items: Sequence[str], most: int) -> list[str]:
    more = [f"and {len(items) - most:,} more, which `heartwire run` lists"] if len(items) > most else []
    return [*items[:most], *more]
