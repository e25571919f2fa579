"""Count the pairs of matching templates exactly, 496 pairs at a time.

On one channel, the points within the tolerance of point i are one run of that channel's sorted
values. So row i of the match matrix, as a set of bits, is the XOR of two prefixes of the sorted
order. Points match if they do so on every channel (AND), and templates match if consecutive rows
do so along a diagonal (shift, AND). The columns are taken a block at a time, so that the tables of
prefixes stay in the processor's cache and memory grows only linearly.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ._kernel import kernel
from ._lanes import LANES, aligned, count_bits, load, spread, store, total
from ._sorting import Indices, sort_into

# A lane repeats the first two columns of the next, so that no shift has to cross lanes.
_PER_LANE = 62
_BLOCK = LANES * _PER_LANE
_HELD = _BLOCK + 2
_TABLE = (_HELD + 1) * LANES


def _column_bits() -> NDArray[np.uint64]:
    bits = np.zeros((_HELD, LANES), np.uint64)
    for lane in range(LANES):
        bits[lane * _PER_LANE + np.arange(64), lane] = 1 << np.arange(64, dtype=np.uint64)
    return bits


_COLUMN_BITS = _column_bits()


@kernel
def count_matches(data: Floats, sets: Ints, tolerance: float, scales: int, trim: int) -> Ints:
    """Count pairs of templates of 2 and of 3 points within `tolerance`: (sets, scales, 2).

    `data` is finite, (channels, samples), and each row of `sets` lists channels. Each
    coarse-grained series loses its last `trim` points; every template that then fits is counted.
    """
    n_channels, n_samples = data.shape
    counts = np.zeros((len(sets), scales, 2), np.int64)
    series = np.empty(n_samples)
    for scale in range(1, scales + 1):
        n = n_samples // scale - trim
        if n < 3:
            break
        runs = np.empty((n_channels, n, 2), np.uint32)
        members = np.empty((n_channels, (n - 1) // _BLOCK + 1, _HELD, 2), np.uint32)
        for channel in range(n_channels):
            coarse_grain(data[channel], scale, series[:n])
            _index(series[:n], tolerance, runs[channel], members[channel])
        for which in range(len(sets)):
            _count(runs, members, sets[which], counts[which, scale - 1])
    return counts


@kernel
def coarse_grain(signal: Floats, scale: int, means: Floats) -> None:
    """Fill `means` with the means of consecutive blocks of `scale` samples."""
    for i in range(means.size):
        block = 0.0
        for step in range(scale):
            block += signal[np.uint64(i * scale + step)]
        means[i] = block / scale


@kernel
def _index(series: Floats, tolerance: float, runs: Indices, members: Indices) -> None:
    """Find each point's run of matching ranks, and each block's (rank, column) pairs by rank."""
    n = series.size
    ordered, order = np.empty(n + 4), np.empty(n, np.uint32)
    sort_into(series, ordered, order)
    for i in range(n, n + 4):
        ordered[i] = np.inf
    ending = np.zeros(n + 1, np.uint32)
    filled = np.zeros(len(members), np.uint32)
    start = stop = 0
    for rank in range(n):
        while True:  # look four ahead: one step at a time, the branch is unpredictable
            ahead = 0
            for step in range(4):
                ahead += int(ordered[np.uint64(stop + step)] - ordered[rank] <= tolerance)
            stop += ahead
            if ahead < 4:
                break
        # Matching is mutual: this run starts after all the ranks whose runs have ended.
        ending[np.uint64(stop)] += 1
        start += ending[rank]
        point = order[rank]
        runs[point, 0], runs[point, 1] = start, stop
        block, column = np.uint32(point // _BLOCK), point % _BLOCK
        members[block, filled[block], 0], members[block, filled[block], 1] = rank, column
        filled[block] += 1
        if column < 2 and block > 0:
            before = block - 1
            members[before, filled[before], 0] = rank
            members[before, filled[before], 1] = column + _BLOCK
            filled[before] += 1


@kernel
def _count(runs: Indices, members: Indices, channels: Ints, counts: Ints) -> None:
    """Add one set's pairs of templates of 2 and of 3 points to `counts`."""
    n = runs.shape[1]
    prefixes = aligned(np.empty(len(channels) * _TABLE + LANES, np.uint64))
    prefix_at = np.empty((len(channels), n + 1 + 4 * LANES), np.uint16)  # by rank
    nothing, one, own_columns = spread(0), spread(1), spread((1 << _PER_LANE) - 1)
    for block in range(members.shape[1]):
        first = block * _BLOCK
        held = min(_HELD, n - first)
        for slot in range(len(channels)):
            table = prefixes[slot * _TABLE :]
            _tabulate(members[channels[slot], block], held, n, table, prefix_at[slot])

        # Rows above the block meet each pair once. The square on the diagonal meets each twice,
        # and each template with itself.
        for square in range(2):
            top, height = (first, min(_BLOCK, n - first)) if square else (0, first)
            points = pairs = twos = threes = nothing
            for row in range(top, min(top + height + 2, n)):
                matches = spread(-1)
                for slot in range(len(channels)):
                    channel = np.uint64(channels[slot])
                    low = prefix_at[slot, runs[channel, np.uint64(row), 0]]
                    high = prefix_at[slot, runs[channel, np.uint64(row), 1]]
                    at = slot * _TABLE
                    matches = matches & (load(prefixes, at + low) ^ load(prefixes, at + high))
                next_column = matches >> one
                threes = threes + count_bits(pairs & (next_column >> one))
                pairs = points & next_column
                twos = twos + count_bits(pairs)
                points = matches & own_columns if row < top + height else nothing
            if square:
                counts[0] += (total(twos) - max(0, min(_BLOCK, held - 1))) // 2
                counts[1] += (total(threes) - max(0, held - 2)) // 2
            else:
                counts[0] += total(twos)
                counts[1] += total(threes)


@kernel
def _tabulate(
    members: Indices, held: int, n: int, table: NDArray[np.uint64], prefix_at: NDArray[np.uint16]
) -> None:
    """Build a block's prefixes, and for each rank the place of the prefix of all lower ranks."""
    prefix = spread(0)
    rank = 0
    for member in range(held + 1):
        store(table, member * LANES, prefix)
        last = np.int64(members[member, 0]) if member < held else np.int64(n)
        place = spread(member * LANES * 0x0001_0001_0001_0001)
        while True:  # 32 entries a store; the next member overwrites the excess
            store(prefix_at, rank, place)
            rank += 4 * LANES
            if rank > last:
                break
        rank = int(last) + 1
        if member < held:
            prefix = prefix ^ load(_COLUMN_BITS, members[member, 1] * LANES)
