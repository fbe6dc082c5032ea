"""All of the paper's printed cells, computed in one process."""

from _timing import best_seconds, peak_mb, seconds

from paperlib.published import score

LIMIT_SECONDS = 2


def run() -> list[dict]:
    cold, (warm,) = seconds(score), best_seconds(score)
    return [
        {"name": f"All {len(score())} cells", "against": f"A limit of {LIMIT_SECONDS} s"}
        | {"ratio": LIMIT_SECONDS / warm, "target": 1}
        | {"seconds": warm, "cold_seconds": cold, "peak_mb": peak_mb(score)}
    ]
