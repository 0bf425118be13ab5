"""Sounds for listening tests, and a scripted listener that compares their samples."""

import contextlib
import csv
import io

import numpy as np
import soundfile

from browser import Site

RATE_HZ = 8000


def tone(path, pitch_hz, seconds=0.05, level=0.25, rate_hz=RATE_HZ, channels=1, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    phase = 2 * np.pi * pitch_hz * np.arange(round(seconds * rate_hz)) / rate_hz
    samples = level * (np.sin(phase) + 0.5 * np.sin(2 * phase))
    soundfile.write(path, np.tile(samples, (channels, 1)).T, rate_hz, **options)


def trio(folder, **options):
    for name, pitch_hz in [("alpha", 440), ("bravo", 445), ("charlie", 470)]:
        tone(folder / "sounds" / f"{name}.wav", pitch_hz, **options)


def sawteeth(folder):
    """Whole numbers, so that the samples are the same on every machine."""
    (folder / "sounds").mkdir()
    for period in (18, 19, 20):
        samples = (np.arange(400) % period - 9) * 500
        soundfile.write(folder / "sounds" / f"{period}.wav", samples.astype(np.int16), RATE_HZ)


def serve(folder, *arguments, plan="sounds", **options):
    return Site("listen", plan, *arguments, cwd=folder, **options)


def serving(*arguments, **options):
    return contextlib.closing(serve(*arguments, **options))


def kill(site):
    site.process.kill()
    site.process.communicate()


def rows_in(folder):
    with open(folder / "answers.csv", newline="") as file:
        return list(csv.DictReader(file))


class Script:
    def __init__(self, site, name):
        self.site, self.name = site, name
        self.state = site.json("/api/join", {"listener": name})

    def due(self, **more):
        return {"listener": self.name, "trial": self.state["answered"] + 1, **more}

    def hear(self):
        """The trial's sounds. All else that was played must be silence."""
        self.reply = self.site.fetch("/api/play", self.due())
        assert self.reply.status == 200, self.reply.body
        samples, rate_hz = soundfile.read(io.BytesIO(self.reply.body))
        length, gap = (round(self.state[key] * rate_hz) for key in ("sound_s", "gap_s"))
        sounds = []
        for slot in range(3 if self.state["abx"] else 2):
            sound = samples[slot * (length + gap):][:length]
            sounds.append(sound.copy())
            sound[:] = 0
        assert not samples.any()
        return sounds

    def judge(self):
        first, *_, last = self.hear()
        words = ["B", "A"] if self.state["abx"] else ["different", "same"]
        return words[int(np.array_equal(first, last))]

    def answer(self, word, **more):
        self.state = self.site.json("/api/answer", self.due(answer=word, **more))

    def sit(self, trials=None):
        for _ in range(trials or self.state["trials"] - self.state["answered"]):
            self.answer(self.judge())
