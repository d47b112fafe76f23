"""Prints and plots the entries of the report of `gpu-tc benchmark`."""

from pathlib import Path

from gpu_tc._cli.benchmark_figures import Entry
from gpu_tc._cli.display import threads_in_words
from gpu_tc._files.output.atomic import replacing


def show_machine(machine: Entry) -> None:
    threads = machine["threads"]
    _say(f"CPU       {threads} {'thread' if threads == 1 else 'threads'}")
    # Reports keep the GPU's name under the key "card", which is part of their released format.
    if "card" in machine:
        _say(f"GPU       {machine['card']}, {machine['architecture']}")


def show_verification(backend: str, checks: list[Entry]) -> None:
    agreeing = sum(check["agrees"] for check in checks)
    _say(f"Verified  {backend}: {agreeing} of {len(checks)} comparisons agree")
    for check in checks:
        if not check["agrees"]:
            _say(f"DIFFERS   {check['comparison']}")


def show_throughput_heading(cities: int, backends: list[str]) -> None:
    _say(f"\nCycles a second, on tours of {cities:,} cities")
    ratio_heading = ["gpu / cpu"] if len(backends) > 1 else []
    _say_row("batch size", *backends, *ratio_heading)


def show_throughput(entries: list[Entry]) -> None:
    """Shows the rates of one batch size."""
    cpu, *gpus = speeds = [entry["cycles_per_second"] for entry in entries]
    ratios = [f"{gpu / max(1, cpu):.2f}" for gpu in gpus]
    _say_row(*(f"{n:,}" for n in (entries[0]["batch_size"], *speeds)), *ratios)


def show_gpu_speed(speed: Entry, threads: int) -> None:
    _say(
        f"\nThe GPU is worth {_rounded(speed['cores'])} of this machine's cores, or"
        f" {_rounded(speed['times_the_cpu'])} times its CPU with {threads_in_words(threads)}.\n"
        f"It runs {speed['slots']:,} jobs at once. A job takes {_rounded(speed['lone_slowdown'])}"
        f" times as long as on a core when alone, and {_rounded(speed['slowdown'])} times when the"
        " GPU is full."
    )


def show_race_heading(seconds: float, *, has_gpu: bool) -> None:
    who = "auto against cpu" if has_gpu else "cpu"
    _say(f"\nRuns of {seconds:g} s on random points: {who}")


def show_race(entries: list[Entry]) -> None:
    """Shows the CPU's run on one instance, and that of `auto` if there is one."""
    cpu, *others = entries
    line = f"{cpu['cities']:>9,} cities: cpu has {cpu['length']:.4f}"
    line += f" after {cpu['seconds_to_cpu_length']:.2f} s"
    for auto in others:
        change = auto["length"] / cpu["length"] - 1
        ending = f"{100 * abs(change):.3f} % {'longer' if change > 0 else 'shorter'}"
        line += f"; auto {_arrival(auto, cpu)}, and ends {ending if change else 'level'}"
    _say(line)


def draw(path: Path, report: Entry) -> None:
    """Plots each back end's throughput against the batch size."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    machine = report["machine"]
    ax = figure.add_subplot(xlabel="jobs in a batch", ylabel="cycles a second")
    for backend, label in (
        ("cpu", threads_in_words(machine["threads"])),
        ("gpu", machine.get("card")),
    ):
        if own := [entry for entry in report["throughput"] if entry["backend"] == backend]:
            points = [[each[key] for each in own] for key in ("batch_size", "cycles_per_second")]
            ax.loglog(*points, "o-", label=f"{backend}: {label}")
    ax.legend()
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:], dpi=110)


def _arrival(auto: Entry, cpu: Entry) -> str:
    """Says how much sooner or later `auto` reached the CPU's final length."""
    if (seconds := auto["seconds_to_cpu_length"]) is None:
        return "does not reach that"
    ratio = cpu["seconds_to_cpu_length"] / seconds
    how = f"{ratio:.1f} times sooner" if ratio >= 1 else f"{1 / ratio:.1f} times later"
    return f"has that after {seconds:.2f} s, {how}"


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"


def _say_row(*cells: str) -> None:
    _say("".join(f"{cell:>12}" for cell in cells))


def _say(text: str) -> None:
    print(text, flush=True)
