"""A lab: its jobs, its events, and what it has stored."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass, field
from typing import Any, Callable, Iterator, List, Sequence

import numpy as np

from . import pascals
from .connection import Connection, default_socket
from .errors import BadTakeError, BorescanError, Json, NotFoundError, UsageError, error_of, warn
from .pascals import Heard, Samples
from .sounds import IR, Recording, Scan, Source, Take, scan_warnings, stack

BLOCK_FRAMES = 262144
PAGE_ROWS = 500
TRUSTED = ("good", "imported", "derived")

Progress = Callable[[int, int], object]
Prompt = Callable[[Json], Any]


def connect(server: str | os.PathLike[str] | None = None, token: str | None = None, *,
            ca: str | os.PathLike[str] | None = None, reconnect_s: float = 30) -> Lab:
    """`server` is a socket's path, HOST:PORT or tls://HOST:PORT, and `ca` the file of the authority
    that TLS trusts. They default to BORESCAN_SERVER, BORESCAN_TOKEN and BORESCAN_CA. A link that
    drops is dialled again for `reconnect_s`, and nothing is then done twice."""
    def given(value: str | os.PathLike[str] | None, name: str) -> str:
        return os.environ.get(f"BORESCAN_{name}", "") if value is None else os.fspath(value)
    if ca and not given(server, "SERVER").startswith("tls://"):
        raise UsageError("ca is given, but the link would not be encrypted; write the server as "
                         "tls://HOST:PORT")
    return Lab(Connection(given(server, "SERVER") or default_socket(), given(token, "TOKEN"),
                          given(ca, "CA"), reconnect_s))


@dataclass
class Job:
    """Work in the daemon. It goes on if this program ends."""

    lab: Lab = field(repr=False)
    id: int

    def cancel(self) -> None:
        self.lab.request("cancel", job=self.id)

    def wait(self, *, progress: Progress | None = None, prompt: Prompt | None = None,
             timeout_s: float = float("inf")) -> Json:
        """Gives the job's result, or raises its error. Ctrl-C cancels the job; a TimeoutError does
        not. `progress(done, total)` is called at each change. `prompt(awaiting)` is called when a
        hand must act: it returns when that is done, or gives "skip"."""
        try:
            ended = self._follow(progress, prompt, time.monotonic() + timeout_s)
        except KeyboardInterrupt:
            self.cancel()
            raise
        result: Json = ended.get("result") or {}
        if ended["state"] != "done":
            raise error_of(ended["error"], result)
        return result

    def _follow(self, progress: Progress | None, prompt: Prompt | None, deadline: float) -> Json:
        told = answered = None
        while True:
            wait_s = max(0, min(0.2 if progress or prompt else 2, deadline - time.monotonic()))
            job = self.lab.request("wait", job=self.id, timeout_s=round(wait_s, 3))
            if job["state"] not in ("queued", "running"):
                if progress and told and job["state"] == "done" and told[0] != told[1]:
                    progress(told[1], told[1])
                return job
            counts, awaiting = job.get("progress") or {}, job.get("awaiting")
            if progress and "total" in counts and (counts["done"], counts["total"]) != told:
                told = counts["done"], counts["total"]
                progress(*told)
            if prompt and awaiting and awaiting["prompt"] != answered:
                answered = awaiting["prompt"]
                skip = prompt(awaiting) == "skip"
                self.lab.request("proceed", job=self.id, prompt=answered, skip=skip or None)
            elif awaiting and awaiting["prompt"] != answered:
                answered = awaiting["prompt"]
                warn(f"job {self.id}", ["it waits for someone to move the probe by hand; "
                                        "give prompt=, or use the web pages"])
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {self.id} is still {job['state']}")


class Lab:
    """Keyword arguments are the keys of the protocol's requests. Sounds come in pascals where they
    are calibrated; with `raw=True` they come as stored. A bad take is refused, unless
    `allow_bad=True`. Use a lab from one thread at a time."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._calibrations: dict[int | None, Json] = {None: {}}

    def __enter__(self) -> Lab:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def request(self, verb: str, /, **keys: Any) -> Json:
        """Any request that is answered in JSON."""
        return self._connection.request(verb, keys)

    def source(self, operand: str) -> Source:
        """A stored thing such as "scan:NAME", for the analyses."""
        link = self._connection
        return Source(operand, {"BORESCAN_SERVER": link.server, "BORESCAN_TOKEN": link.token,
                                "BORESCAN_CA": link.authority})

    def status(self) -> Json:
        return self.request("status")

    def stop(self) -> None:
        """Silences the loudspeaker and the motor, and ends every job."""
        self.request("stop")

    def start(self, verb: str, /, **keys: Any) -> Job:
        """Starts a job such as "scan" or "calibrate", and does not wait for it."""
        reply = self.request(verb, **keys)
        if "job" not in reply:
            raise UsageError(f"{verb} starts no job", reply)
        return Job(self, reply["job"])

    def home(self) -> None:
        self.start("stage", action="home").wait()

    def move(self, position_mm: float) -> None:
        self.start("stage", action="move", position_mm=position_mm).wait()

    def measure(self, *, raw: bool = False, allow_bad: bool = False, **settings: Any) -> Take:
        try:
            result = self.start("measure", **settings).wait()
        except BadTakeError as error:
            if not allow_bad or "take" not in error.result:
                raise
            result = error.result
        return self.get_take(result["take"], raw=raw, allow_bad=allow_bad)

    def scan(self, name: str, *, progress: Progress | None = None, prompt: Prompt | None = None,
             raw: bool = False, **keys: Any) -> Scan:
        """Runs, resumes or joins a scan. `progress` and `prompt` are those of `Job.wait`."""
        self.start("scan", name=name, **keys).wait(progress=progress, prompt=prompt)
        return self.get_scan(name, raw=raw)

    def record(self, seconds: float, *, raw: bool = False, **keys: Any) -> Recording:
        result = self.start("record", seconds=seconds, **keys).wait()
        return self.get_recording(result["recording"], raw=raw)

    def list(self, what: str, **keys: Any) -> Iterator[Json]:
        """Every row of "scans", "irs", "takes", "jobs" and so on, fetched a page at a time."""
        page: Json = {"next": keys.pop("after", 0)}
        while page["next"] is not None:
            page = self.request("list", what=what, after=page["next"], limit=PAGE_ROWS, **keys)
            yield from page[what]

    def events(self, after: int | None = None, timeout_s: float = float("inf")) -> Iterator[Json]:
        """Each event after that id, or from this call on, until none has come for `timeout_s`."""
        return self._events(self.status()["last_event"] if after is None else after, timeout_s)

    def get_ir(self, ir_id: int, *, raw: bool = False, allow_bad: bool = False) -> IR:
        shown = self._show("ir", ir_id, allow_bad)
        return self._irs([shown], raw)[0]

    def get_take(self, take_id: int, *, raw: bool = False, allow_bad: bool = False) -> Take:
        shown = self._show("take", take_id, allow_bad)
        warn(f"take:{take_id}", shown.get("warnings") or [])
        return Take(take_id, shown["verdict"], shown.get("cause"), shown.get("warnings") or [],
                    self._irs(shown.get("irs") or [], raw), shown)

    def get_recording(self, recording_id: int, *, raw: bool = False,
                      allow_bad: bool = False) -> Recording:
        shown = self._show("recording", recording_id, allow_bad)
        names = shown["channels"]
        channels = self._samples([({"recording": recording_id, "channel": name}, shown["frames"])
                                  for name in names])
        unit = self._correct([Heard(samples, name, self._calibration(shown))
                              for samples, name in zip(channels, names)], shown["rate_hz"], raw)
        return Recording(recording_id, names, shown["rate_hz"], unit, stack([channels])[0], shown,
                         self.source(f"recording:{recording_id}"))

    def get_scan(self, name: str, *, raw: bool = False) -> Scan:
        details = self.request("show", scan=name)
        points = sorted(self.list("points", scan=name),
                        key=lambda point: np.inf if point["reference"] else point["position_mm"])
        inside = [point for point in points if not point["reference"]]
        if not inside:
            raise NotFoundError(f"scan:{name} has no positions yet")
        fetched = iter(self._samples([({"id": ir["id"]}, ir["frames"])
                                      for point in points for ir in point["irs"]]))
        heard = [[Heard(next(fetched), ir["microphone"], self._calibration(point))
                  for ir in point["irs"]] for point in points]
        unit = self._correct([each for point in heard for each in point], inside[0]["rate_hz"], raw)
        sounds = [[each.samples for each in point] for point in heard]
        scan = Scan(name, [each.microphone for each in heard[0]], inside[0]["rate_hz"],
                    inside[0]["origin_samples"], unit, scan_warnings(details),
                    np.array([point["position_mm"] for point in inside], float),
                    stack(sounds[:len(inside)]),
                    stack(sounds[-1:])[0] if len(points) > len(inside) else None, details,
                    self.source(f"scan:{name}"))
        warn(f"scan:{name}", scan.warnings)
        return scan

    def _events(self, after: int, timeout_s: float) -> Iterator[Json]:
        deadline = time.monotonic() + timeout_s
        while True:
            left_s = max(0, deadline - time.monotonic())
            page = self.request("events", after=after, timeout_s=round(min(left_s, 9), 3))
            if page.get("missed"):
                warn("events", ["some were missed, because they were not fetched in time"])
            after = page["last"]
            yield from page["events"]
            if page["events"]:
                deadline = time.monotonic() + timeout_s
            elif not left_s:
                return

    def _show(self, kind: str, item_id: int, allow_bad: bool) -> Json:
        shown = self.request("show", **{kind: item_id})
        if shown["verdict"] not in TRUSTED:
            cause = shown.get("cause") or shown["verdict"]
            if not allow_bad:
                raise BadTakeError(f"{kind}:{item_id} is bad: {cause}; to use it anyway, "
                                   "give allow_bad=True", shown)
            warn(f"{kind}:{item_id} is bad", [cause])
        if shown.get("alarm"):
            warn(f"{kind}:{item_id} was measured under an alarm", [shown["alarm"]])
        return shown

    def _calibration(self, shown: Json) -> Json:
        """One never changes: a change makes a new one."""
        number = shown.get("calibration")
        if number not in self._calibrations:
            self._calibrations[number] = self.request("show", calibration=number)["microphones"]
        return self._calibrations[number]

    def _samples(self, sounds: Sequence[tuple[Json, int]]) -> Sequence[Samples]:
        """Of each (keys, frames)."""
        starts = [range(0, frames, BLOCK_FRAMES) for _, frames in sounds]
        requests = [dict(keys, offset=offset)
                    for (keys, _), each in zip(sounds, starts) for offset in each]
        blocks = iter(self._connection.blocks("samples", requests))
        found = [np.frombuffer(bytearray().join(next(blocks) for _ in each), "<f4")
                 for each in starts]
        if any(len(samples) < frames for samples, (_, frames) in zip(found, sounds)):
            raise BorescanError("the daemon sent fewer samples than it had announced")
        return [samples[:frames] for samples, (_, frames) in zip(found, sounds)]

    def _correct(self, heard: Sequence[Heard], rate_hz: int, raw: bool) -> str:
        return "full_scale" if raw else pascals.correct(heard, rate_hz)

    def _irs(self, shown: Sequence[Json], raw: bool) -> List[IR]:
        fetched = self._samples([({"id": ir["id"]}, ir["frames"]) for ir in shown])
        unit = shown and self._correct(
            [Heard(samples, ir["microphone"], self._calibration(ir))
             for samples, ir in zip(fetched, shown)], shown[0]["rate_hz"], raw)
        return [IR(ir["id"], ir["microphone"], ir["rate_hz"], ir["origin_samples"], str(unit),
                   samples, ir, self.source(f"ir:{ir['id']}"))
                for samples, ir in zip(fetched, shown)]
