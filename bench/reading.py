"""Measures the time and the memory that reading a large table or a road network takes."""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import common
import numpy as np

# Each reading has a process of its own, so that its peak memory is its own.
PROGRAM = """
import json, sys, time
import numpy as np, gpu_tc
path, delimiter, skipped = sys.argv[1], sys.argv[2], int(sys.argv[3])
began, note = time.perf_counter(), ""
try:
    {call}
except gpu_tc.InputError as error:
    note = str(error).partition(": ")[2]
seconds = time.perf_counter() - began
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([seconds, int(peak.split()[1]) * 1024 / 1e6, note]))
"""
OURS = "gpu_tc.read(path)"
NUMPY = "np.loadtxt(path, delimiter=delimiter.strip() or None, skiprows=skipped)"

ROADS = {
    "gpu_tc.read": "gpu_tc.read(path, stops=stops)",
    "the same, a solve and its route": (
        "roads = gpu_tc.read(path, stops=stops); roads.route(gpu_tc.solve(roads, threads=1))"
    ),
    "loadtxt and SciPy's Dijkstra": (
        "from scipy.sparse import csgraph, csr_matrix;"
        " a, b, weights = np.loadtxt(path, delimiter=',', skiprows=1).T;"
        " graph = csr_matrix((np.r_[weights, weights], np.int32([np.r_[a, b], np.r_[b, a]])));"
        " [csgraph.dijkstra(graph, indices=stop)[stops] for stop in stops]"
    ),
}

# Each table has a shape, a format for its numbers, a delimiter and a header.
TABLES = {
    "10⁶ points, whole numbers": ((10**6, 2), "%d", ",", ""),
    "10⁶ points, six decimals, header": ((10**6, 2), "%.6f", ",", "x,y"),
    "10⁶ points, as savetxt writes them": ((10**6, 2), "%.18e", " ", ""),
    "3,000² matrix, whole numbers": ((3000, 3000), "%d", " ", ""),
    "3,000² matrix, as savetxt writes it": ((3000, 3000), "%.18e", ",", ""),
    "5,000² matrix, whole numbers": ((5000, 5000), "%d", ",", ""),
}


def measure(call: str, path: Path, delimiter: str = ",", skipped: int = 0) -> list:
    """Returns the seconds, the peak megabytes and any error of a call, under a cap of 2 GB."""
    command = [sys.executable, "-c", PROGRAM.format(call=call), path, delimiter, str(skipped)]
    return json.loads(
        subprocess.check_output(
            command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
        )
    )


def write_roads(path: Path) -> None:
    """Writes a grid of 200,000 junctions with two-way roads of random lengths."""
    nodes = np.arange(400 * 500).reshape(400, 500)
    along, across = (nodes[:, :-1], nodes[:, 1:]), (nodes[:-1], nodes[1:])
    ends = np.hstack([np.reshape(along, (2, -1)), np.reshape(across, (2, -1))])
    lengths = np.random.default_rng(0).uniform(20, 500, ends.shape[1])
    rows = np.column_stack([*ends, lengths])
    np.savetxt(path, rows, ("%d", "%d", "%.1f"), ",", header="from,to,metres", comments="")


def measure_roads(path: Path) -> None:
    write_roads(path)
    rows = []
    for name, call in ROADS.items():
        seconds, megabytes, refusal = measure(f"stops = np.arange(7, 200_000, 400); {call}", path)
        assert not refusal, refusal
        rows.append(
            {
                "500 stops, 200,000 junctions": name,
                "seconds": round(seconds, 1),
                "peak MB": round(megabytes),
            }
        )
    common.show(rows)


def main() -> None:
    options = common.parser(__doc__, repeats=3).parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, (shape, form, delimiter, header) in TABLES.items():
            values = 1 + 998 * np.random.default_rng(0).random(shape)
            np.fill_diagonal(values, 0)
            np.savetxt(path, values, form, delimiter, header=header, comments="")
            ours, theirs = (
                min(
                    measure(call, path, delimiter, int(bool(header)))
                    for _ in range(options.repeats)
                )
                for call in (OURS, NUMPY)
            )
            assert not ours[2], ours[2]
            rows.append(
                {
                    "table": name,
                    "file MB": round(path.stat().st_size / 1e6),
                    "seconds": round(ours[0], 2),
                    "times loadtxt": round(ours[0] / theirs[0], 1),
                    "peak MB": round(ours[1]),
                }
            )
        common.show(rows)
        path.write_bytes(b"0.6369616873214543,0.2697867137638703\n" * (10**7 + 1))
        seconds, megabytes, refusal = measure(OURS, path)
        print(f"\nRefused in {seconds:.1f} s and {megabytes:.0f} MB: {refusal}\n")
        measure_roads(path)
