"""The lips' equations once more, sharing nothing with the product, and an instrument of modes whose
impedance and motion are both known."""

import numpy as np
from scipy.interpolate import CubicSpline

DENSITY = 1.2047
MODES = [(230, 30, 4e7), (345, 35, 6e7), (462, 38, 9e7), (580, 40, 8e7), (930, 30, 3e7)]  # Hz, Q, Z


def modal_impedance(hz):
    return sum(peak / (1 + 1j * q * (hz / own - own / hz)) for own, q, peak in MODES)


def write_impedance(path, hz, values):
    np.savetxt(path, np.c_[hz, values.real, values.imag], delimiter=",", comments="",
               header="frequency_hz,real,imag")
    return path


def read_impedance(path):
    hz, real, imag = np.loadtxt(path, delimiter=",", skiprows=1).T
    return CubicSpline(hz, real + 1j * imag)


def residual(musician, solution, impedance, points=1 << 15):
    """|P - Z U| / |P| over the solution's harmonics."""
    pressures = np.array(solution["amplitudes_pa"]) * np.exp(1j * np.array(solution["phases_rad"]))
    hz = solution["f0_hz"] * np.arange(len(pressures) + 1)
    drops = np.r_[musician["mouth_pa"], -pressures / 2]
    own, driven = 2 * np.pi * musician["lip_hz"], 2 * np.pi * hz
    stiffness = musician["lip_kg_m2"] * (own**2 - driven**2 + 1j * own * driven / musician["lip_q"])
    drop = points * np.fft.irfft(drops, points)
    opening = musician["lip_opening_mm"] / 1000 + points * np.fft.irfft(drops / stiffness, points)
    flow = (musician["lip_width_mm"] / 1000 * np.maximum(opening, 0) * np.sign(drop)
            * np.sqrt(2 * abs(drop) / DENSITY))
    flows = 2 / points * np.fft.rfft(flow)[1:len(hz)]
    return np.linalg.norm(pressures - impedance(hz[1:]) * flows) / np.linalg.norm(pressures)


def system(musician):
    """The state is (H - H0, H') and each mode's (integral of p, p). Gives its matrix, the columns
    by which the drop of pressure and the flow drive it, and the row that reads p."""
    size = 2 + 2 * len(MODES)
    matrix, by_drop, by_flow, reading = np.zeros((size, size)), *np.zeros((3, size))
    for index, (hz, q, peak) in enumerate([(musician["lip_hz"], musician["lip_q"], 0), *MODES]):
        own, at = 2 * np.pi * hz, 2 * index
        matrix[at:at + 2, at:at + 2] = [[0, 1], [-own**2, -own / q]]
        by_flow[at + 1], reading[at + 1] = peak * own / q, index > 0
    by_drop[1] = 1 / musician["lip_kg_m2"]
    return matrix, by_drop, by_flow, reading


def fastest_pole(musician):
    """Of small motions about the steady flow."""
    matrix, by_drop, by_flow, reading = system(musician)
    mouth = musician["mouth_pa"]
    speed = musician["lip_width_mm"] / 1000 * np.sqrt(2 * mouth / DENSITY)
    opening = musician["lip_opening_mm"] / 1000 - mouth * by_drop[1] / matrix[1, 0]
    slopes = -speed * opening / (2 * mouth) * reading
    slopes[0] = speed
    poles = np.linalg.eigvals(matrix - np.outer(by_drop, reading) + np.outer(by_flow, slopes))
    return poles[np.argmax(poles.real)]


def attack(musician, seconds, rate_hz=48000):
    """The pressure in the mouthpiece, by Runge and Kutta, as the mouth's rises over 10 ms."""
    matrix, by_drop, by_flow, reading = system(musician)
    whole = np.c_[matrix, by_drop, by_flow]
    factor = musician["lip_width_mm"] / 1000 * (2 / DENSITY) ** 0.5

    def slope(time_s, state):
        drop = musician["mouth_pa"] * min(time_s / 0.01, 1) - reading @ state
        opening = max(musician["lip_opening_mm"] / 1000 + state[0], 0)
        flow = factor * opening * (drop ** 0.5 if drop > 0 else -(-drop) ** 0.5)
        return whole @ np.concatenate((state, (drop, flow)))

    state, step, pressures = np.zeros(len(matrix)), 1 / rate_hz, []
    for time_s in np.arange(round(seconds * rate_hz)) * step:
        pressures.append(reading @ state)
        a = slope(time_s, state)
        b = slope(time_s + step / 2, state + step / 2 * a)
        c = slope(time_s + step / 2, state + step / 2 * b)
        state = state + step / 6 * (a + 2 * b + 2 * c + slope(time_s + step, state + step * c))
    return np.array(pressures)


def harmonics(samples, f0_hz, count, rate_hz=48000):
    """Complex amplitudes, under a window."""
    window, times_s = np.blackman(len(samples)), np.arange(len(samples)) / rate_hz
    turns = np.exp(-2j * np.pi * f0_hz * np.outer(np.arange(1, count + 1), times_s))
    return 2 * turns @ (window * samples) / window.sum()


def pitch(samples, rate_hz=48000):
    """Of the strongest partial."""
    size = 1 << 20
    spectrum = np.fft.rfft((samples - samples.mean()) * np.hanning(len(samples)), size)
    return np.argmax(abs(spectrum)) * rate_hz / size


def cents(hz, reference_hz):
    return 1200 * np.log2(hz / reference_hz)


def decibels(values, references):
    return 20 * np.log10(abs(np.divide(values, references)))
