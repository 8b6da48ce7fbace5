import numpy as np
import pytest
import soundfile
from scipy import signal

import heartwire as hw
from heartwire.nodes import TemplateCorrelation, TwoThreshold
from tests.helpers import matched, times

T = np.arange(-40, 41) / 100
WAVE = np.exp(-((T / 0.12) ** 2)) * np.cos(2 * np.pi * 5 * T)
OTHER_WAVE = np.exp(-((T / 0.12) ** 2)) * np.cos(2 * np.pi * 11 * T)


def beating(wave, seconds, seed):
    random = np.random.default_rng(seed)
    impulses = np.zeros(100 * seconds)
    beats = np.cumsum(random.integers(85, 100, seconds))
    impulses[beats[beats < len(impulses) - 50]] = 1
    return np.convolve(impulses, wave, "same") + random.normal(0, 0.03, len(impulses)), np.flatnonzero(impulses) / 100


def beats_in(samples, **values):
    return times(hw.apply(TwoThreshold(), hw.apply(TemplateCorrelation(**values), samples, rate=100)), "beat")


def test_learns_from_the_start_and_marks_the_largest_wave():
    samples, truth = beating(WAVE, 30, 0)
    np.testing.assert_allclose(beats_in(samples), truth, atol=0.011)


def test_relearns_when_someone_else_sits_down():
    (first, _), (second, truth) = beating(WAVE, 30, 0), beating(OTHER_WAVE, 40, 1)
    found = beats_in(np.r_[first, second]) - 30
    assert matched(found, truth[truth > 8], 0.011) == 1
    assert matched(truth, found[found > 0], 0.011) == 1


def test_a_template_file_is_resampled_and_never_replaced(tmp_path):
    soundfile.write(tmp_path / "beat.flac", 0.5 * signal.resample_poly(WAVE, 4, 1), 400)
    (own, truth), (other, _) = beating(WAVE, 20, 0), beating(OTHER_WAVE, 40, 1)
    correlation = hw.apply(TemplateCorrelation(template=tmp_path / "beat.flac"), np.r_[own, other], rate=100).samples
    assert correlation[np.rint(truth * 100).astype(int)].min() > 0.95
    assert correlation[2100:].max() < 0.5


@pytest.mark.parametrize(("samples", "message"), [(np.zeros(50), "flat"), (np.resize(WAVE, 900), "at most 5 s")])
def test_an_unusable_template_file_is_refused(tmp_path, samples, message):
    soundfile.write(tmp_path / "beat.wav", samples, 100)
    with pytest.raises(hw.InputError, match=message):
        TemplateCorrelation(template=tmp_path / "beat.wav")
