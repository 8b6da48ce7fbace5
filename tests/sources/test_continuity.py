import pytest

from heartwire import Gap
from heartwire.formats.devices.packets import Packet
from heartwire.sources.devices.continuity import Continuity


@pytest.mark.parametrize(
    ("before", "after", "modulus", "elapsed", "expected"),
    [
        (7, 8, 65536, 0.1, None),
        (65535, 0, 65536, 0.1, None),
        (7, 8, 65536, 2.5, None),  # late, not lost
        (65534, 2, 65536, 0.4, Gap(pytest.approx(0.3), "packets lost")),
        (500, 0, 65536, 1, Gap(None, "device restarted")),
        (7, 5000, 65536, 0.1, Gap(None, "device restarted")),  # a mote that catches up with a neighbour
        (7, 8, 16, 1.7, Gap(None, "packets lost")),  # all the way round
    ],
)
def test_what_a_counter_says(before, after, modulus, elapsed, expected):
    continuity = Continuity()
    assert continuity.gap_before(Packet({}, before, modulus), 0.1, 1000) is None
    assert continuity.gap_before(Packet({}, after, modulus), 0.1, 1000 + elapsed) == expected
