"""Runs a peer of `bench.national` in an environment of its own: PEER FILE P SECONDS."""

import json
import resource
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

peer, path, p, seconds = sys.argv[1:]
words = Path(path).read_text().partition("NODE_COORD_SECTION")[2].replace("EOF", "").split()
points, start = np.array(words, float).reshape(-1, 3)[:, 1:], time.perf_counter()
distance = cdist(points, points)
np.floor(distance, out=distance)
if peer == "kmedoids":
    import kmedoids

    cost, status = kmedoids.fasterpam(distance, int(p), random_state=0).loss, "no bound"
else:
    import pbp_pmedian

    cost, _, _, status, _ = pbp_pmedian.solve(distance, int(p), time_limit=float(seconds))
megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
spent = time.perf_counter() - start
print(
    json.dumps(
        f"no design after {spent:.0f} s" if cost is None else [spent, float(cost), str(status), megabytes]
    )
)
