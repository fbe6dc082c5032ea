"""Fail unless the committed tables are those that the notebooks wrote to a folder.

    python scripts/check_tables.py build/nbval [--all]

With --all, every committed table and figure must have been written, so no notebook was skipped.
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def problems(fresh: Path, committed: Path, everything: bool) -> list[str]:
    new, old = (
        {
            path.relative_to(root)
            for kind in ("tables", "figures")
            for path in root.glob(f"{kind}/*")
        }
        for root in (fresh, committed)
    )
    found = [] if new else [f"{fresh}: nothing was written"]
    found += [f"{name}: not committed" for name in new - old]
    found += [f"{name}: no notebook wrote it" for name in old - new if everything]
    for name in new & old:  # a figure's pixels vary by platform; nbval checks its numbers
        if name.parts[0] == "tables":
            texts = {(root / name).read_text(encoding="utf-8") for root in (fresh, committed)}
            found += [f"{name}: differs; run `make notebooks`"] * (len(texts) - 1)
    return sorted(found)


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(sys.argv[1]), ROOT, "--all" in sys.argv)) or None)
