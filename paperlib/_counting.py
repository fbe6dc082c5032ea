"""The chain's two inner loops: counting distinct bins, and walking from state to state."""

import numpy as np
from scipy.sparse import csr_array

from paperlib._jit import in_parallel, kernel


@kernel
def label_rows(values: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Round rows to multiples of `width`, and number the distinct ones in order of appearance.

    Returns each row's label, and each label's bin and count: `np.unique` without the sort.
    """
    n, columns = values.shape
    labels = np.empty(n, np.int64)
    bins = np.empty((n + 1, columns), np.int64)
    counts = np.zeros(n, np.int64)
    size = 2
    while size < 2 * n:
        size *= 2
    slots = np.zeros(size, np.int32)  # a hash table of label + 1
    found = 0
    for i in range(n):
        code = 0
        for k in range(columns):
            bins[found, k] = np.rint(values[i, k] / width)
            code = (code + bins[found, k]) * 0x2545F4914F6CDD1D
        slot = (code >> 32) & (size - 1)
        while True:
            label = slots[slot] - 1
            if label < 0:
                label = found
                found += 1
                slots[slot] = found
                break
            same = True
            for k in range(columns):
                same &= bins[label, k] == bins[found, k]
            if same:
                break
            slot = (slot + 1) & (size - 1)
        labels[i] = label
        counts[label] += 1
    return labels, bins[:found], counts[:found]


def walk(transitions: csr_array, first_mass: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """States (dates, paths) from uniform draws of that shape, by inverting each row's CDF."""
    states = np.empty(draws.shape, np.int64)
    states[0] = np.searchsorted(np.cumsum(first_mass)[:-1], draws[0], side="right")
    rows = transitions.indptr, transitions.indices, transitions.data
    in_parallel(_walk, draws.shape[1], 10 * draws.size, *rows, draws, states)
    return states


@kernel
def _walk(
    start: int,
    stop: int,
    first_move: np.ndarray,
    successor: np.ndarray,
    probability: np.ndarray,
    draws: np.ndarray,
    states: np.ndarray,
) -> None:
    for t in range(1, len(draws)):
        for path in range(start, stop):
            state = states[t - 1, path]
            move, last = first_move[state], first_move[state + 1] - 1
            total = probability[move]
            while move < last and total <= draws[t, path]:
                move += 1
                total += probability[move]
            states[t, path] = successor[move]
