import pytest

import heartwire as hw
from heartwire.formats.channels import bind_roles


@pytest.mark.parametrize(
    ("names", "chosen", "expected"),
    [
        (["", ""], {}, {"pcg": 0, "ppg": 1}),
        (["", ""], {"pcg": "1"}, {"pcg": 1, "ppg": 0}),
        (["PPG", "ECG", "pcg"], {}, {"pcg": 2, "ppg": 0}),
        (["mic", "finger"], {"pcg": "Mic", "ppg": 1}, {"pcg": 0, "ppg": 1}),
    ],
)
def test_binding(names, chosen, expected):
    assert bind_roles("f", names, ["pcg", "ppg"], chosen) == (expected, None)


@pytest.mark.parametrize(
    ("names", "chosen", "expected"),
    [
        (["", "", ""], {}, r"3 channels \(0, 1, 2\).* --channel pcg=N --channel ppg=N"),
        ([""], {}, "1 channel .* needs pcg and ppg; use a recording that has them all"),
        (["a", "b"], {}, '0 "a", 1 "b"'),
        (["", ""], {"pcg": 2}, 'no channel "2" for pcg'),
        (["", ""], {"pcg": -1}, 'no channel "-1" for pcg'),
        (["", ""], {"pgc": 0}, 'unknown role "pgc"; did you mean'),
    ],
)
def test_refusals(names, chosen, expected):
    with pytest.raises(hw.InputError, match=expected):
        bind_roles("f", names, ["pcg", "ppg"], chosen)
