"""All that the loop carries from one batch to the next."""

from dataclasses import dataclass

from gpu_tc._arrays import Array
from gpu_tc._cycling.schedule import Schedule
from gpu_tc._cycling.system import States


@dataclass
class Run:
    archive: States
    best: States  # one state, which transcription can make lower than any in the archive
    tabulated: Array  # the archive's states when the temperature last changed
    schedule: Schedule
    batches: int
