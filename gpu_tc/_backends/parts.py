"""Splits each job of a batch into parts, so that several warps or threads share one state.

Each part starts cycles only in its own area of the region, and a further job joins their results. A
wide archive over one large region gives much shorter tours than the same work in many small
regions. Splitting lets such an archive converge in seconds, although each warp is slow.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpu_tc._backends.batch import NO_ARCHIVES, Batch, method
from gpu_tc._base.arrays import Array
from gpu_tc._native import UNFINISHED, Deadline, JobKind

_JOIN = method(kind=JobKind.JOIN)


def run_in_parts(
    run: Callable[[Batch, Deadline], Array], batch: Batch, deadline: Deadline
) -> Array:
    """Returns an outcome for each job of the batch. `run` runs jobs just as they are given."""
    if batch.logs is None:
        return run(batch, deadline)
    count = batch.logs.shape[1]
    parts = np.repeat(batch.jobs[:, None], count, axis=1)
    parts["part"] = np.arange(count)
    parts["parts"] = count
    parts["target"] = batch.logs
    if batch.part_guides is not None:
        parts["guide"] = batch.part_guides
    # This rounds up, since an effort of 0 would mean no limit.
    parts["most_effort"] = (parts["most_effort"] + count - 1) // count
    ended = run(replace(batch, jobs=parts.ravel()), deadline).reshape(parts.shape)
    outcomes = ended[:, 0].copy()
    for counter in ("evaluations", "effort", "cycles", "heating_moves"):
        outcomes[counter] = ended[counter].sum(axis=1)

    # Where the deadline has left a part undone, the parts before it are still worth joining.
    joins = batch.jobs.copy()
    joins["guide"] = batch.logs[:, 0]
    joins["parts"] = np.cumprod(ended["length"] != UNFINISHED, axis=1).sum(axis=1)
    outcomes["length"] = UNFINISHED
    if (is_joined := joins["parts"] > 0).any() and not deadline.cancelled:
        joined = run(Batch(_JOIN, joins[is_joined], NO_ARCHIVES), Deadline(math.inf))
        outcomes["length"][is_joined] = joined["length"]
    return outcomes
