"""A live run's reports on itself: a `source` event when a source's state changes, and the periodic `status`."""

import asyncio
import time
from collections.abc import Sequence

from heartwire.engine.acquisition import Acquisition
from heartwire.engine.clock import SampleClock, iso
from heartwire.engine.intake import Intake
from heartwire.engine.messages import Event, EventSpec
from heartwire.engine.outbox import Outbox
from heartwire.engine.placing import Pace, Shifts
from heartwire.engine.plan import Plan


class Monitor:
    def __init__(self, plan: Plan, intakes: Sequence[Intake], outboxes: Sequence[Outbox]) -> None:
        self.outboxes = outboxes
        groups, run, shifts = plan.groups(), SampleClock(), Shifts()
        paces = {group: Pace(SampleClock(run), shifts) for group in groups.values()}
        self.acquisitions = [Acquisition(intake, paces[groups[intake.step.name]], self._announce) for intake in intakes]

    async def run(self) -> None:
        """Until every source has ended."""
        reports = [asyncio.create_task(self._report(box)) for box in self.outboxes if box.step.part.status_every]
        try:
            async with asyncio.TaskGroup() as sources:
                for acquisition in self.acquisitions:
                    sources.create_task(acquisition.run(self.outboxes))
        finally:
            for task in reports:
                task.cancel()

    def _announce(self, source: Acquisition) -> None:
        for outbox in self.outboxes:
            step, name = outbox.step, source.step.name
            fed = [input for input, streams in step.inputs.items() if any(name in each.sources for each in streams)]
            listens = step.part.transport or any(isinstance(each.spec, EventSpec) for each in step.streams_in())
            if fed and listens:
                outbox.put_event(
                    _event("source", source.clock, source=name, state=source.state, reason=source.reason, inputs=fed)
                )

    async def _report(self, to: Outbox) -> None:
        while True:
            await asyncio.sleep(to.step.part.status_every)
            sources = {source.step.name: source.status() for source in self.acquisitions}
            sinks = {outbox.step.name: outbox.status() for outbox in self.outboxes}
            to.put_event(_event("status", self.acquisitions[0].clock, sources=sources, sinks=sinks))


def _event(type: str, clock: SampleClock, **fields: object) -> Event:
    return Event(type, clock.position(time.monotonic()), **fields, time=iso(time.time()))
