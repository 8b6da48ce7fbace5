import pytest

import heartwire as hw
from heartwire.formats.channels import bind_roles
from heartwire.formats.recordings.recording import Channel


@pytest.mark.parametrize(
    ("names", "chosen", "expected"),
    [
        (["", ""], {}, {"pcg": 0, "ppg": 1}),
        (["", ""], {"pcg": "1"}, {"pcg": 1, "ppg": 0}),
        (["PPG", "ECG", "pcg"], {}, {"pcg": 2, "ppg": 0}),
        (["mic", "finger"], {"pcg": "Mic", "ppg": 1}, {"pcg": 0, "ppg": 1}),
        (["CH1", "CH40"], {}, {"pcg": 0, "ppg": 1}),
        (["Pulse Rate", "Pulse", "HeartSounds"], {}, {"pcg": 2, "ppg": 1}),
        (["PPG100C", "ECG100C", "TSD108 - DA100C"], {}, {"pcg": 2, "ppg": 0}),
        (["finger_pleth", "pcg filtered", "PCG"], {}, {"pcg": 2, "ppg": 0}),
        (["Stethoscope", "Pulse", "PPG, Y, PPGED-R"], {"ppg": 2}, {"pcg": 0, "ppg": 2}),
    ],
)
def test_binding(names, chosen, expected):
    assert bind_roles("f", list(map(Channel, names)), ["pcg", "ppg"], chosen) == (expected, None)


@pytest.mark.parametrize(
    ("names", "chosen", "expected"),
    [
        (["", "", ""], {}, r"3 channels \(0, 1, 2\).* --channel pcg=N --channel ppg=N"),
        ([""], {}, "1 channel .* needs pcg and ppg; use a recording that has them all"),
        (["Stethoscope", "Pulse", "Pleth"], {}, '2 "Pleth".*; choose with --channel ppg=N$'),
        (["a", "b"], {}, '0 "a", 1 "b"'),
        (["", ""], {"pcg": 2}, 'no channel "2" for pcg'),
        (["", ""], {"pcg": -1}, 'no channel "-1" for pcg'),
        (["", ""], {"pgc": 0}, 'unknown role "pgc"; did you mean'),
    ],
)
def test_refusals(names, chosen, expected):
    with pytest.raises(hw.InputError, match=expected):
        bind_roles("f", list(map(Channel, names)), ["pcg", "ppg"], chosen)
