"""How long does a large table take to read, beside `numpy.loadtxt`, and in how much memory?"""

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

# The shape, the format of a number, the delimiter and the header.
TABLES = {
    "10⁶ points, whole numbers": ((10**6, 2), "%d", ",", ""),
    "10⁶ points, six decimals, header": ((10**6, 2), "%.6f", ",", "x,y"),
    "10⁶ points, as savetxt writes them": ((10**6, 2), "%.18e", " ", ""),
    "3,000² matrix, whole numbers": ((3000, 3000), "%d", " ", ""),
    "3,000² matrix, as savetxt writes it": ((3000, 3000), "%.18e", ",", ""),
    "5,000² matrix, whole numbers": ((5000, 5000), "%d", ",", ""),
}


def measure(call: str, path: Path, delimiter: str = ",", skipped: int = 0) -> list:
    """Seconds, megabytes and any refusal, under a cap of 2 GB."""
    command = [sys.executable, "-c", PROGRAM.format(call=call), path, delimiter, str(skipped)]
    return json.loads(
        subprocess.check_output(
            command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
        )
    )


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
        print(f"\nRefused in {seconds:.1f} s and {megabytes:.0f} MB: {refusal}")
