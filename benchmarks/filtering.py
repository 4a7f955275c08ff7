"""The Hampel filter beside the `hampel` package, and its memory on ten million points."""

import numpy as np
from hampel import hampel

import analytic as an
from benchmarks.timing import best_of, in_new_python


def main() -> None:
    x = np.random.default_rng(0).standard_t(3, 100_000)
    ours, theirs = (
        best_of(lambda: an.hampel(x, k=9), 5),
        best_of(lambda: hampel(x, window_size=19), 2),
    )
    print(f"100,000 points: {ours:.4f} s, peer {theirs:.2f} s, {theirs / ours:.0f} times")
    code = "import numpy, analytic; analytic.hampel(numpy.cos(numpy.arange(1e7) ** 2), 9)"
    print("10 million points: {:.1f} s, {:.2f} GB".format(*in_new_python("-c", code)))


if __name__ == "__main__":
    main()
