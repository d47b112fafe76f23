"""Measures each back end's cycles and move evaluations per second, by stage and by batch size.

Each job makes ten cycles of 40 heating moves on a tour of 1,000 cities.
"""

from contextlib import suppress
from dataclasses import asdict

import common

from gpu_tc._backends.batch import STAGES
from gpu_tc._backends.gpu.cuda import NoGpu
from gpu_tc._devices.hardware import Hardware
from gpu_tc._tsp.throughput import rates

COLUMNS = ("cycles_per_second", "evaluations_per_second")
CITIES = 1000


def main() -> None:
    sizes = common.parser(__doc__, sizes=[1, 4, 16, 64, 256, 2048]).parse_args().sizes
    devices = [Hardware.checked("cpu").open_one_device()]
    with suppress(NoGpu):
        devices.append(Hardware.checked("gpu").open_one_device())
    names = [device.backend for device in devices]
    rows = [asdict(rate) for stage in STAGES for rate in rates(devices, CITIES, stage, sizes)]
    if "gpu" in names:
        for row in rows:
            same = {"stage": row["stage"], "batch_size": row["batch_size"], "backend": "cpu"}
            row["ratio to the CPU"] = row[COLUMNS[0]] / common.mean(rows, COLUMNS[0], **same)
    common.show(rows)
    figure = common.new_figure(9, 3.8)
    for ax, column in zip(figure.subplots(1, 2), COLUMNS, strict=True):
        for name in names:
            for stage in STAGES:
                own = [
                    row[column] for row in rows if (row["backend"], row["stage"]) == (name, stage)
                ]
                style = "o-" if name == "cpu" else "s--"
                ax.loglog(sizes, own, style, label=f"{name}, stage ({stage})")
        ax.set(xlabel="jobs in a batch", ylabel=column.replace("_", " "))
    ax.legend()
    common.save("throughput", rows, figure)


if __name__ == "__main__":
    main()
