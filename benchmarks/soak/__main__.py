import argparse
import tempfile
from dataclasses import asdict
from pathlib import Path

from benchmarks.soak import faults, kills, long_run

PARTS = {
    "kills": lambda scratch, seed: kills.soak(scratch, 200, seed),
    "power-cuts": lambda scratch, seed: kills.soak(scratch, 100, seed, power_cuts=True),
    "faults": lambda scratch, seed: faults.soak(scratch, 10_000, 1000, seed),
    "long-run": lambda scratch, _seed: long_run.soak(scratch, 600_000),
}

parser = argparse.ArgumentParser(prog="soak")
parser.add_argument("--only", choices=PARTS)
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()
for name in [options.only] if options.only else PARTS:
    with tempfile.TemporaryDirectory() as folder:
        figures = asdict(PARTS[name](Path(folder), options.seed))
    print(name, *(f"  {key}: {value}" for key, value in figures.items()), sep="\n", flush=True)
