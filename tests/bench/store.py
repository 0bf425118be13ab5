"""Start-up, status and pages of lists, with 100 000 takes and their IRs stored."""

import contextlib
import lzma
import os
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from lab import Lab, Line  # noqa: E402
from programs import BUILD, SOURCE  # noqa: E402

TAKES, A_SCAN, TAPS, REPEATS = 100_000, 281, 2048, 9
MODEL_TAKE, FIRST_ID = 3, 1000


def multiply(database: sqlite3.Connection, table: str, count: int, model: str,
             **columns: str) -> None:
    """Copies the model rows for each n up to the count, with those columns changed."""
    names = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
    values = ", ".join(columns.get(name, f"m.{name}") for name in names)
    database.execute(
        f"WITH RECURSIVE c(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM c WHERE n + 1 < {count}),"
        f" m AS MATERIALIZED (SELECT * FROM {table} WHERE {model})"
        f" INSERT INTO {table} SELECT {values} FROM c CROSS JOIN m")


def fill(path: Path) -> None:
    """A real take's rows, many times over. Each linear IR has a sound of its own."""
    own, scan, place = f"{FIRST_ID} + n", f"{FIRST_ID} + n / {A_SCAN}", f"n % {A_SCAN} * 5000"
    analysis = f"(SELECT min(id) FROM analyses WHERE take_id = {MODEL_TAKE})"
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        multiply(database, "scans", TAKES // A_SCAN + 1, "id = 1", id=own, name="'s' || n",
                 from_um="0", to_um=f"{(A_SCAN - 1) * 5000}")
        multiply(database, "sounds", TAKES, "id = 1", id=own, frames=f"{TAPS}",
                 checksum="hex(randomblob(32))", samples=f"zeroblob({4 * TAPS})")
        multiply(database, "takes", TAKES, f"id = {MODEL_TAKE}", id=own, scan_id=scan,
                 position_um=place)
        multiply(database, "take_channels", TAKES, f"take_id = {MODEL_TAKE}", take_id=own)
        multiply(database, "analyses", TAKES, f"id = {analysis}", id=own, take_id=own)
        multiply(database, "irs", TAKES, f"analysis_id = {analysis}", id="NULL", analysis_id=own,
                 sound_id=f"iif(m.harmonic = 1, {own}, m.sound_id)")
        multiply(database, "points", TAKES, f"analysis_id = {analysis}", id="NULL", scan_id=scan,
                 position_um=place, analysis_id=own)
        database.commit()
        database.execute("PRAGMA journal_mode = WAL")


def start(lab: Lab) -> None:
    """Until the first answer."""
    lab.daemon = lab.spawn("daemon", BUILD / "borescand", "-c", "lab.conf")
    while not lab.socket.exists() and lab.daemon.poll() is None:
        time.sleep(0.0005)
    time.sleep(0.0005)  # from bind to listen
    lab.line = Line(lab.socket)
    lab.line.ok("status")


def report(what: str, action: Callable[[], object], before: Callable[[], object] = int) -> None:
    times_ms = []
    for _ in range(REPEATS):
        before()
        start_s = time.monotonic()
        action()
        times_ms.append(1e3 * (time.monotonic() - start_s))
    print(f"{what:46}{statistics.median(times_ms):10.1f}{max(times_ms):10.1f}  50", flush=True)


def main(lab: Lab) -> None:
    path = lab.folder / "lab.db"
    path.write_bytes(lzma.decompress((SOURCE / "tests" / "formats" / "1.db.xz").read_bytes()))
    lab.configure()
    lab.start_daemon()  # brings it to this format
    lab.stop_daemon()
    fill(path)
    with path.open() as written:
        os.fsync(written)
    lab.start_daemon()
    last = f"s{TAKES // A_SCAN - 1}"
    late_ir = lab.line.ok(f"list what=points scan={last}")["points"][0]["irs"][0]["id"]
    print(f"{f'{TAKES} takes, {path.stat().st_size / 1e9:.1f} GB, cached; ms':46}"
          f"{'median':>10}{'worst':>10}  target")
    report("start-up", partial(start, lab), lab.stop_daemon)
    for request in ("status", "list what=irs", f"list what=irs after={late_ir}",
                    f"list what=irs scan={last}", "list what=irs scan=imported", "list what=takes",
                    f"list what=takes scan={last}", f"list what=points scan={last}",
                    "list what=scans", f"show ir={late_ir}"):
        report(request, partial(lab.line.ok, request))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=".") as folder:
        made = Lab(Path(folder).resolve())
        try:
            main(made)
        finally:
            made.close()
