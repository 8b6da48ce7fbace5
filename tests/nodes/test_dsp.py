"""Each DSP node against scipy or PyWavelets on the whole signal."""

import numpy as np
import pytest
import pywt
import soundfile
from scipy import ndimage, signal, special, stats

import heartwire as hw
from heartwire import nodes
from heartwire.nodes.dsp.design import butterworth

X = np.random.default_rng(1).standard_normal(4001)


def assert_same(ours, theirs):
    assert len(ours) == len(theirs)
    np.testing.assert_allclose(ours, theirs, atol=1e-9, rtol=0)


def butter(order, cutoff, kind):
    return signal.butter(order, cutoff, kind, fs=2000, output="sos")


FILTERS = [
    (nodes.Bandpass, {"low": 20, "high": 200}, butter(4, [20, 200], "bandpass")),
    (nodes.Bandpass, {"low": 50, "high": 100, "order": 9}, butter(9, [50, 100], "bandpass")),
    (nodes.Lowpass, {"cutoff": 40, "order": 5}, butter(5, 40, "lowpass")),
    (nodes.Highpass, {"cutoff": 2, "order": 1}, butter(1, 2, "highpass")),
    (nodes.Notch, {"frequency": 50}, signal.tf2sos(*signal.iirnotch(50, 30, fs=2000))),
]


@pytest.mark.parametrize(("cls", "values", "sos"), FILTERS)
def test_iir(cls, values, sos):
    assert_same(hw.apply(cls(**values), X, rate=2000), signal.sosfilt(sos, X))
    settled, _ = signal.sosfilt(sos, X + 5, zi=signal.sosfilt_zi(sos) * (X[0] + 5))
    assert_same(hw.apply(cls(**values, settle=True), X + 5, rate=2000), settled)


@pytest.mark.parametrize(
    ("node", "pitch"),
    [(nodes.Bandpass(low=50, high=100), 70.7), (nodes.Lowpass(cutoff=40), 0), (nodes.MovingAverage(window=0.05), 0)],
)
def test_declared_delay_is_how_far_a_burst_moves(node, pitch):
    t = np.arange(4000) / 2000
    out = hw.apply(node, np.exp(-(((t - 1) / 0.1) ** 2)) * np.cos(2 * np.pi * pitch * t), rate=2000)
    assert out.delay > 0.005
    assert np.average(t, weights=out.samples**2) - out.delay == pytest.approx(1, abs=3e-4)


def test_silence_after_a_sound_decays_to_zero_without_subnormals():
    out = hw.apply(nodes.Bandpass(low=20, high=200), np.r_[1.0, np.zeros(60_000)], rate=2000).samples
    assert not out[-1000:].any()
    assert np.abs(out[out != 0]).min() > np.finfo(float).tiny


@pytest.mark.parametrize(
    ("rate", "target", "up", "down"),
    [(226, 100, 50, 113), (102.4, 100, 125, 128), (44100, 2000, 20, 441), (50, 226, 113, 25), (1000 / 3, 100, 3, 10)],
)
@pytest.mark.parametrize(("edges", "padtype"), [("zero", "constant"), ("hold", "edge")])
@pytest.mark.parametrize("length", [3, 4001])
def test_resample(rate, target, up, down, edges, padtype, length):
    out = hw.apply(nodes.Resample(rate=target, edges=edges), X[:length], rate=rate)
    assert (out.rate, out.delay) == (target, 0)
    assert_same(out, signal.resample_poly(X[:length], up, down, padtype=padtype))


def test_resample_keeps_time_true_at_an_awkward_rate():
    rate = 100 * np.pi
    out = hw.apply(nodes.Resample(rate=100), np.sin(np.arange(200_000) / rate), rate=rate)
    assert out.rate == pytest.approx(100, rel=1e-6)
    np.testing.assert_allclose(out.samples[50:-50], np.sin(np.arange(len(out)) / out.rate)[50:-50], atol=2e-3)


def test_resample_to_the_same_rate_changes_nothing():
    assert_same(hw.apply(nodes.Resample(rate=100), X, rate=100), X)


@pytest.mark.parametrize(
    ("levels", "depth", "approximation"), [([3, 4, 5], 6, False), ([1], 1, False), ([2], 4, True), ([], 3, True)]
)
def test_wavelet(levels, depth, approximation):
    coefficients = pywt.wavedec(X, "db4", mode="zero", level=depth)
    keep = [approximation, *(level in levels for level in range(depth, 0, -1))]
    rebuilt = pywt.waverec([part * kept for part, kept in zip(coefficients, keep, strict=True)], "db4", mode="zero")
    node = nodes.Wavelet(levels=levels, depth=depth, approximation=approximation)
    assert_same(hw.apply(node, X, rate=100), rebuilt[: len(X)])


def test_linear_bandpass():
    taps = signal.firwin(401, 5, fs=100) - signal.firwin(401, 0.5, fs=100)
    assert_same(hw.apply(nodes.LinearBandpass(low=0.5, high=5), X, rate=100), signal.convolve(X, taps, "same"))
    assert_same(hw.apply(nodes.LinearBandpass(low=0.5, high=5, edges="hold"), np.full(99, 2048), rate=100), [0] * 99)


@pytest.mark.parametrize("width", [1, 40, 41])
def test_moving_average(width):
    expected = signal.lfilter(np.ones(width) / width, 1, X)
    assert_same(hw.apply(nodes.MovingAverage(window=width / 2000), X, rate=2000), expected)
    hopping = hw.apply(nodes.MovingAverage(window=width / 2000, hop=0.01), X, rate=2000)
    assert hopping.rate == 100
    assert_same(hopping, expected[::20])


def test_moving_average_is_centred_once_its_delay_is_removed():
    out = hw.apply(nodes.MovingAverage(window=0.41), X, rate=100)
    assert_same(out.samples[round(out.delay * 100) :], ndimage.uniform_filter1d(X, 41, mode="constant")[:-20])


def test_moving_average_keeps_no_trace_of_a_spike():
    out = hw.apply(nodes.MovingAverage(window=0.1), np.r_[1e20, np.ones(50)], rate=100)
    assert_same(out.samples[10:], np.ones(41))


@pytest.mark.parametrize(("ahead", "origin"), [(0.5, 0), (0, 50), (1, -50)])
@pytest.mark.parametrize("x", [X, X[:30]], ids=["long", "short"])
def test_normalise(ahead, origin, x):
    window = {"size": 101, "mode": "constant", "origin": origin}
    peak = ndimage.maximum_filter1d(np.abs(x), **window)
    assert_same(hw.apply(nodes.Normalise(window=1.01, ahead=ahead, to=0.5), x, rate=100), 0.5 * x / peak)
    rms = np.sqrt(ndimage.uniform_filter1d(x * x, **window) / ndimage.uniform_filter1d(np.ones(len(x)), **window))
    assert_same(hw.apply(nodes.Normalise(window=1.01, ahead=ahead, by="rms"), x, rate=100), x / rms)


def test_normalise_does_not_magnify_rounding_errors():
    assert not hw.apply(nodes.Normalise(), 1e-13 * X, rate=100).samples.any()


@pytest.mark.parametrize("order", [2, 3])
def test_shannon_energy(order):
    x = np.r_[X, 0, 1, -1, 5e-324, np.logspace(-200, 1, 999)]
    assert_same(hw.apply(nodes.ShannonEnergy(order=order), x, rate=100), special.entr(np.abs(x) ** order))


def test_gather_changes_nothing():
    assert_same(hw.apply(nodes.Gather(window=99), X, rate=100), X)


def test_rectify():
    for keep, expected in {"both": np.abs(X), "positive": X.clip(0), "negative": (-X).clip(0)}.items():
        assert_same(hw.apply(nodes.Rectify(keep=keep), X, rate=100), expected)


@pytest.mark.parametrize("width", [70, 71])
def test_template_correlation(tmp_path, width):
    template = X[500 : 500 + width]
    soundfile.write(tmp_path / "beat.wav", template, 100, "DOUBLE")
    expected = stats.pearsonr(np.lib.stride_tricks.sliding_window_view(X, width), template, axis=1).statistic
    out = hw.apply(nodes.TemplateCorrelation(template=tmp_path / "beat.wav"), X + 2048, rate=100)
    assert_same(out, np.pad(expected, (width // 2, (width - 1) // 2)))


def test_squelch_passes_a_signal_and_holds_flicker_still():
    out = hw.apply(nodes.Squelch(), np.r_[np.rint(20 * X), 7 + np.rint(X / 5)], rate=100).samples
    assert_same(out[10 : len(X)], np.rint(20 * X[10:]))
    assert np.ptp(out[len(X) + 250 :]) == 0


@pytest.mark.parametrize("order", [1, 2, 3, 4, 9, 20])
@pytest.mark.parametrize(
    ("cutoff", "kind"),
    [(0.5, "lowpass"), (900, "lowpass"), (0.5, "highpass"), ((0.5, 990), "bandpass"), ((49, 51), "bandpass")],
)
def test_butterworth_designs_filter_as_scipys(order, cutoff, kind):
    noise = np.random.default_rng(0).standard_normal(20_000)
    ours, theirs = (
        signal.sosfilt(sos, noise) for sos in (butterworth(order, cutoff, kind, 2000), butter(order, cutoff, kind))
    )
    assert np.abs(ours - theirs).max() < 1e-7 * np.abs(theirs).max()
