"""Every fault of faults.py, many times over and in a seeded order, on one database."""

import argparse
import collections
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from contents import listed  # noqa: E402
from faults import FAULTS, Ordeal  # noqa: E402
from lab import Lab  # noqa: E402


def main(lab, options):
    ordeal = Ordeal(lab, options.seed, positions=6)
    rounds = [name for name in FAULTS
              for _ in range(options.kills if name == "daemon killed" else options.others)]
    ordeal.random.shuffle(rounds)
    for number, name in enumerate(rounds, 1):
        print(f"{number}/{len(rounds)} {name}", flush=True)
        ordeal.suffer(name)
    ordeal.finish_scan()
    ordeal.verify()
    verdicts = collections.Counter(take["verdict"] for take in listed(lab.line, "takes"))
    print(f"{len(rounds)} faults in {ordeal.scans} scans: all {len(ordeal.reported)} reported takes"
          f" are there, and all {len(ordeal.verified)} good points are true. {dict(verdicts)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=100, help="SIGKILLs of the daemon")
    parser.add_argument("--others", type=int, default=4, help="rounds of each other fault")
    chosen = parser.parse_args()
    made = Lab(Path(tempfile.mkdtemp(prefix="soak-", dir=".")).resolve())
    print(f"If this fails, its database and logs stay in {made.folder}")
    try:
        main(made, chosen)
    finally:
        made.close()
    shutil.rmtree(made.folder)
