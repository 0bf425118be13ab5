"""borescan hall, against Sabine's theory."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from programs import borescan


def decay_s(ir, rate_hz):
    """By Schroeder's backward integral, from -5 to -35 dB."""
    left_db = 10 * np.log10(np.cumsum(ir[::-1] ** 2)[::-1] / np.sum(ir ** 2))
    inside = np.flatnonzero((left_db < -5) & (left_db > -35))
    return -60 / np.polyfit(inside / rate_hz, left_db[inside], 1)[0]


@pytest.mark.parametrize("seconds, volume_m3, rate_hz", [(1.8, 15000, 16000), (1, 300, 44100)])
def test_a_hall_rings_as_long_and_as_loud_as_theory_says(tmp_path, seconds, volume_m3, rate_hz):
    borescan("hall", "--decay-s", seconds, "--volume-m3", volume_m3, "--rate-hz", rate_hz,
             "--distance-m", 4, "--channels", 8, "-o", tmp_path / "hall.wav")
    ears = soundfile.read(tmp_path / "hall.wav")[0].T
    assert (ears[:, 0] == 0.25).all() and not ears[:, 1:rate_hz // 100].any()
    ears[:, 0] = 0
    assert abs(np.corrcoef(ears)[0, 1]) < 0.1

    def band(low_hz, high_hz):
        shape = signal.butter(4, [low_hz, high_hz], "band", fs=rate_hz, output="sos")
        return np.sqrt(np.mean(signal.sosfilt(shape, ears) ** 2, axis=0))
    assert decay_s(band(50, 500), rate_hz) == pytest.approx(seconds, rel=0.04)
    assert decay_s(band(4000, 7000), rate_hz) < 0.87 * seconds
    power = np.mean(abs(np.fft.rfft(ears, 4 * rate_hz)[:, 4 * 50:4 * 500]) ** 2)
    absorption_m2 = 0.161 * volume_m3 / seconds
    assert power == pytest.approx(16 * np.pi / absorption_m2 * 10 ** (-6 * 0.015 / seconds), 0.12)
