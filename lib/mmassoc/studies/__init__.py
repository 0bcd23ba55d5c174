"""What the notebooks compute beyond `solve` and `sweep`.

Only `tradeoff` is library code. The tests of the paper's claims live beside their notebook, and
the benchmark in `benchmarks/`. Both are imported from here, as in earlier releases.
"""

from mmassoc.support.folders import BENCHMARKS, NOTEBOOKS

__path__ += [str(NOTEBOOKS / "studies"), str(BENCHMARKS)]
