import os
import subprocess
import sys

LOOPS = """
import sys
import numpy as np
from tfclusters.jit import compiled, vectorised

def squares(x, y):
    for k in range(len(x)):
        y[k] = x[k] ** 2 + y[k] ** 2

def strict(x, y):
    for k in range(len(x)):
        y[k] = x[k] ** 2 + y[k] ** 2

loops, results = {"vectorised": vectorised(squares), "strict": compiled(strict)}, {}
for name in sys.argv[1:]:
    x, y = np.random.default_rng(0).standard_normal((2, 64), np.float32)
    loops[name](x, y)
    results[name] = y.tolist()
print(sorted(results.items()))
"""


def test_numbers_do_not_depend_on_which_loop_was_compiled_first(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)
    printed = [
        subprocess.check_output(
            [sys.executable, tmp_path / "loops.py", *order],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / order[0])},
        )
        for order in (["strict", "vectorised"], ["vectorised", "strict"])
    ]
    assert printed[0] == printed[1]
