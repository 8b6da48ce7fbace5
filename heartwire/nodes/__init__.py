"""The built-in nodes. In a graph file, the type is the class name in snake case."""

from heartwire.nodes.analysis.breathing_rate import BreathingRate
from heartwire.nodes.analysis.hrv import Hrv
from heartwire.nodes.analysis.occupancy import Occupancy
from heartwire.nodes.classifiers.classifier import Classifier
from heartwire.nodes.classifiers.murmur import Murmur
from heartwire.nodes.detectors.bcg_beats import BcgBeats
from heartwire.nodes.detectors.heart_rate import HeartRate
from heartwire.nodes.detectors.heart_sounds import HeartSounds
from heartwire.nodes.detectors.interval_labels import IntervalLabels
from heartwire.nodes.detectors.pulse_guided_sounds import PulseGuidedSounds
from heartwire.nodes.detectors.systolic_peak import SystolicPeak
from heartwire.nodes.detectors.thresholds import HistogramThreshold, MeanThreshold
from heartwire.nodes.detectors.two_threshold import TwoThreshold
from heartwire.nodes.detectors.vtt_labels import VttLabels
from heartwire.nodes.dsp.gather import Gather
from heartwire.nodes.dsp.iir import Bandpass, Highpass, Lowpass, Notch
from heartwire.nodes.dsp.linear_bandpass import LinearBandpass
from heartwire.nodes.dsp.moving_average import MovingAverage
from heartwire.nodes.dsp.normalise import Normalise
from heartwire.nodes.dsp.rectify import Rectify
from heartwire.nodes.dsp.resample import Resample
from heartwire.nodes.dsp.shannon_energy import ShannonEnergy
from heartwire.nodes.dsp.squelch import Squelch
from heartwire.nodes.dsp.template_correlation import TemplateCorrelation
from heartwire.nodes.dsp.wavelet import Wavelet
from heartwire.nodes.features.cycles import Cycles
from heartwire.nodes.features.mel import MelEnvelope, Mfcc
from heartwire.nodes.features.phase_spectra import PhaseSpectra
from heartwire.nodes.split.matching_pursuit import MatchingPursuit, Prd
from heartwire.nodes.split.s2_split import S2Split
from heartwire.nodes.split.steady_sounds import SteadySounds

__all__ = [
    "Bandpass",
    "BcgBeats",
    "BreathingRate",
    "Classifier",
    "Cycles",
    "Gather",
    "HeartRate",
    "HeartSounds",
    "Highpass",
    "HistogramThreshold",
    "Hrv",
    "IntervalLabels",
    "LinearBandpass",
    "Lowpass",
    "MatchingPursuit",
    "MeanThreshold",
    "MelEnvelope",
    "Mfcc",
    "MovingAverage",
    "Murmur",
    "Normalise",
    "Notch",
    "Occupancy",
    "PhaseSpectra",
    "Prd",
    "PulseGuidedSounds",
    "Rectify",
    "Resample",
    "S2Split",
    "ShannonEnergy",
    "Squelch",
    "SteadySounds",
    "SystolicPeak",
    "TemplateCorrelation",
    "TwoThreshold",
    "VttLabels",
    "Wavelet",
]
