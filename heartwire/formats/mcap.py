"""The recorder's files: MCAP, holding the messages of the wire format."""

import json
import logging
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO, cast

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Block, Event, SignalSpec, Spec
from heartwire.formats import wire

log = logging.getLogger(__name__)

VERSION = 1
SUFFIX = ".mcap"
_MAGIC = b"\x89MCAP"
_LARGEST_RECORD = 1 << 26


class PartWriter:
    """One file of a run."""

    def __init__(self, file: BinaryIO, run: str, number: int, inputs: Mapping[str, Spec]) -> None:
        from mcap.writer import Writer

        signals = {name: asdict(spec) for name, spec in inputs.items() if isinstance(spec, SignalSpec)}
        self._writer = cast(Any, Writer(file))
        self._channels: dict[str, int] = {}
        self._writer.start(library="heartwire")
        about = {"version": str(VERSION), "run": run, "part": str(number), "signals": json.dumps(signals)}
        self._writer.add_metadata("heartwire", about)
        self._writer.flush()

    def write(self, messages: list[tuple[str, bytes]]) -> None:
        now = time.time_ns()
        for topic, payload in messages:
            if topic not in self._channels:
                self._channels[topic] = self._writer.register_channel(topic, "msgpack", schema_id=0)
            self._writer.add_message(self._channels[topic], now, payload, now)
        self._writer.flush()

    def finish(self) -> None:
        self._writer.finish()


@dataclass(frozen=True)
class Part:
    path: Path
    run: str
    number: int
    signals: Mapping[str, SignalSpec]

    def blocks(self, warn: bool = True) -> Iterator[Block]:
        """Up to the end, or to the first damage."""
        from mcap.records import Channel, Message

        wanted = set()
        try:
            for record in _records(self.path):
                if isinstance(record, Channel) and record.topic.endswith(("/samples", f"{wire.OWN}/source")):
                    wanted.add(record.id)
                elif isinstance(record, Message) and record.channel_id in wanted:
                    message = wire.decode(record.data)
                    if message and isinstance(message.body, Block):
                        yield message.body
                    elif (
                        warn
                        and message
                        and isinstance(message.body, Event)
                        and message.body.get("state") == "wrong_rate"
                    ):
                        when = f"at {message.body.t:.0f} s of its run"
                        log.warning("%s: %s, the live run found: %s", self.path.name, when, message.body.get("reason"))
        except _CutShortError:
            if warn:
                log.warning("%s is cut short or damaged, as after a crash; reading what it holds", self.path)


class _CutShortError(Exception):
    pass


def is_recorded(path: Path) -> bool:
    """Whether it is an MCAP file, or a folder that has one."""
    try:
        if path.is_dir():
            return any(_files_in(path))
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_MAGIC)) == _MAGIC
    except OSError:
        pass  # whoever opens it next will say why
    return False


def find_runs(path: Path) -> list[list[Part]]:
    """The parts of each run, oldest first."""
    runs: dict[str, dict[int, Part]] = {}
    for file in sorted(_files_in(path)) if path.is_dir() else [path]:
        if part := _read_header(file):
            known = runs.setdefault(part.run, {}).setdefault(part.number, part)
            if file.stat().st_size > known.path.stat().st_size:  # of two copies, the fuller
                runs[part.run][part.number] = part
        elif path.is_dir():
            log.warning("%s is empty, damaged or not heartwire's; leaving it out", file)
    if not runs:
        raise InputError(f"{path} holds no recording of heartwire's, or it is damaged from its start")
    return [[parts[number] for number in sorted(parts)] for parts in runs.values()]


def _files_in(folder: Path) -> Iterator[Path]:
    named = (path for path in folder.rglob("*") if path.suffix.lower() == SUFFIX and not path.name.startswith("."))
    return filter(Path.is_file, named)


def _read_header(path: Path) -> Part | None:
    from mcap.records import Metadata

    try:
        records = _records(path)
        about = [next(records), next(records)][1]
        if not isinstance(about, Metadata) or about.name != "heartwire":
            return None
        if (version := int(about.metadata["version"])) > VERSION:
            raise InputError(f"{path} is in format version {version}, and this heartwire reads {VERSION}; upgrade")
        signals = {name: SignalSpec(**spec) for name, spec in json.loads(about.metadata["signals"]).items()}
        if not all(spec.rate > 0 for spec in signals.values()):
            return None
        return Part(path, about.metadata["run"], int(about.metadata["part"]), signals)
    except (_CutShortError, StopIteration, ValueError, TypeError, KeyError, AttributeError):
        return None


def _records(path: Path) -> Iterator[Any]:
    from mcap.stream_reader import StreamReader

    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    with file:
        try:
            yield from StreamReader(file, validate_crcs=True, record_size_limit=_LARGEST_RECORD).records
        except Exception as error:  # of many kinds, from struct, zstandard and mcap itself
            raise _CutShortError from error
