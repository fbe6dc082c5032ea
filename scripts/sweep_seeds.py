"""Sweep notebook 12 over 200 seeds, and store the results that notebooks 12 and 16 read.

python scripts/sweep_seeds.py          # in a temporary folder
python scripts/sweep_seeds.py DIR      # in a folder that can be resumed

Run it, and then `python scripts/refresh.py 12 16`, whenever a default or a random stream changes.
"""

import subprocess
import sys
import tempfile

from bondmdp._folders import shipped
from bondmdp.batch.seed_noise import _store


def main(out: str) -> int:
    grid = shipped("examples") / "seeds.toml"
    command = ["-m", "bondmdp", "sweep", str(grid), "--seeds", "0-199", "--out", out]
    status = subprocess.run([sys.executable, *command]).returncode
    if status == 0:
        _store(out)
    return status


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1] if sys.argv[1:] else scratch))
