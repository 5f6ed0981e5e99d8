"""Sounds with faults, and a measure of how well they were mended."""

import numpy as np

import scatter_app as scatter
from tests.support import RATE, db


def chord(seconds, pitches=(220.0, 277.2, 329.6, 1318.5), rate=RATE):
    times = np.arange(round(seconds * rate)) / rate
    return sum(0.15 * np.sin(2 * np.pi * hz * times + hz) for hz in pitches)


def hiss(seconds, level=0.01, seed=0):
    return level * np.random.default_rng(seed).standard_normal(round(seconds * RATE))


def mains(seconds, hz, drift=0.0):
    times = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(hz + drift * np.sin(0.8 * times)) / RATE
    return sum(0.02 / harmonic * np.cos(harmonic * (phase + harmonic)) for harmonic in range(1, 30))


def mended(samples, rate=RATE, **repairs):
    """In the shape of `samples`."""
    return scatter.repair(scatter.Sound(samples, rate), **repairs).samples.reshape(np.shape(samples))


def said(samples, **repairs):
    return scatter.repair(scatter.Sound(samples, RATE), **repairs).repairs[-1]


def sdr(clean, other):
    return db(clean) - db(clean - other)
