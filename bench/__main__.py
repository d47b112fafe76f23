"""Runs the benchmarks that answer one question, or only one part of them."""

import importlib
import sys

QUESTIONS = {
    "tours": (
        "How short are the tours, at each size and at any moment?",
        ["tours.small", "tours.large", "tours.anytime", "tours.sizes"],
    ),
    "lkh": ("How does it compare with LKH 3?", ["lkh.race", "lkh.many", "lkh.bound"]),
    "parallel": (
        "What do more cores and machines gain?",
        ["parallel.gain", "parallel.region", "parallel.cluster"],
    ),
    "gpu": ("What would a GPU add?", ["gpu.model", "gpu.throughput"]),
    "paper": (
        "Does it reproduce the paper?",
        ["paper.table1", "paper.figure1", "paper.glass"],
    ),
    "files": ("How fast does it read a large table?", ["reading"]),
}


def parts_of(question: str) -> dict[str, str]:
    return {module.rpartition(".")[2]: module for module in QUESTIONS[question][1]}


def usage() -> str:
    lines = [
        f"  {name:9} {question}  [{' | '.join(parts_of(name))}]"
        for name, (question, _) in QUESTIONS.items()
    ]
    return "\n".join(
        ["usage: python bench QUESTION [--save | PART [its flags, such as --help]]", *lines]
    )


def main() -> None:
    question, flags = "".join(sys.argv[1:2]), sys.argv[2:]
    part = flags.pop(0) if flags and flags[0] != "--save" else ""
    if question not in QUESTIONS or part not in ("", *parts_of(question)):
        raise SystemExit(usage())
    for name, module in parts_of(question).items():
        if part in ("", name):
            sys.argv = [f"python bench {question} {name}", *flags]
            importlib.import_module(module).main()


if __name__ == "__main__":
    main()
