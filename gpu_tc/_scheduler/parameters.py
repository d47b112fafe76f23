"""Holds the tuned numbers of the time budget."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Holds the numbers with which the budget plans sweeps and the placement sizes tasks.

    The budget measures *work* in units such that a sweep with archives of N states takes
    1 + N ** `work_exponent` of them for each city. The 1 stands for choosing candidates.
    """

    # The cost of a sweep

    # A larger archive takes more batches to converge, so its work grows faster than its size.
    work_exponent: float = 1.35
    # The first quench takes this much work for each city.
    quench_work: float = 0.45
    # A city of a seam takes this fraction of the work of a city in other regions.
    seam_work: float = 0.7
    # A unit of work is taken to need this many seconds of a core until the run has measured it.
    first_seconds_per_work: float = 1e-5
    # Each new measurement multiplies the weight of the earlier ones by this.
    memory: float = 0.7
    # A region that yielded is taken to need this many times the time that it had.
    unfinished_factor: float = 1.5

    # The archives of the main sweeps under a time limit, in states

    first_archive: int = 4
    largest_archive: int = 4096
    # Each archive is this many times as large as the one before.
    growth: int = 2
    # A smaller archive than this gains less than one state that is heated locally.
    least_archive: int = 3
    # On a lattice all defects are local, so an archive must have this many states to gain more.
    least_archive_on_lattice: int = 12
    # A tour counts as a lattice's below this value of `Tsp.edge_excess`. Random points have 0.46.
    lattice_edge_excess: float = 0.38
    # Each sweep builds on the last and crosses its borders. So all the time left goes to one
    # archive only if that is at most this many times as large as the one before.
    longest_leap: float = 3.5
    # A run begins with a polish only if it could afford archives of this size. A shorter run gains
    # more from a small archive in its place.
    least_polished_archive: int = 60
    # The last archive but one has at most this fraction of the size that the time left affords.
    last_but_one: float = 0.42

    # The division of the time that is left

    # The last sweep plans to use this fraction of it.
    used_fraction: float = 0.98
    # These fractions are kept for the seams of the first sweep, which are the worst, and of others.
    first_seam_fraction: float = 0.11
    seam_fraction: float = 0.08
    # A slow task may use up this fraction of what was kept for the seams.
    seam_overrun: float = 0.45
    # A task yields after this many times its fair part of the time.
    slack: float = 1.4

    # The size of a task

    # A task for a CPU has this many jobs for each thread, so that threads seldom wait for the last
    # job of a batch. Its states hold at least and at most these many cities for each thread.
    jobs_per_thread: int = 16
    cities_per_thread: int = 50_000
    most_cities_per_thread: int = 2**22
    # The states of a task for a GPU hold at least this many cities, so that Python's part of a
    # batch is small, and at most this many.
    cities_per_gpu_task: int = 2**18
    most_cities_per_gpu_task: int = 2**25
    # Towards the end of a sweep, a task shrinks to no less than this fraction of its usual cities.
    least_task_fraction: float = 0.2
    # The states of a task that is spread over several devices hold at most this many cities.
    most_spread_cities: int = 2**27
    # A task for a Dask worker has at most this many regions, so that its result returns quickly.
    most_regions_per_remote_task: int = 500

    # Filling a GPU

    # The slowest job of a batch takes about this many times the mean.
    imbalance: float = 1.5
    # Among hundreds of jobs, the slowest ends this many mean jobs after the others.
    last_wave: float = 0.9
    # A GPU is given this many jobs for each slot, so that a slot is refilled when its job ends.
    jobs_per_slot: float = 2
    # It begins no further sweep while it has this many for each slot.
    full_jobs_per_slot: float = 1.5
    # Its jobs belong to at least the first number of tasks if there are that many regions, and
    # to at most the second.
    least_streams: int = 5
    most_streams: int = 6

    # The sweeps that GPUs make under a time limit

    # The GPUs wait for the CPU's first archives, but for at most this fraction of the time limit.
    gpu_start_fraction: float = 0.1
    # Their first archives are this many times the largest that the CPU could afford in the limit.
    first_gpu_archive: float = 1.0
    # Those archives are made larger still if that takes at most this many times as long.
    gpu_slack: float = 1.1
    # A later sweep takes this many times the time that has passed, if that is longer.
    gpu_growth: float = 0.7
    # After each batch, a GPU reports this fraction of its states, the shortest, up to this many.
    # Transcribing them into the best tour takes about 3 % of the time of that batch on the CPU.
    reported_fraction: float = 1 / 16
    most_reported_states: int = 16
    # An archive that has cooled to this fraction of its first temperature has only short jobs left,
    # which cannot fill a GPU. The next sweep then begins.
    ending_temperature_fraction: float = 0.008
    # The sweeps plan to use this fraction of the time, and leave the rest to seams and to errors.
    gpu_used_fraction: float = 0.93
    # A region has at most this many cities, unless the user sets `region_size`. Borders cost a
    # large archive more than a small one, but a job's scratch memory grows with its region.
    gpu_region: int = 40_000
    # After the first sweep, borders cut a tour that is nearly optimal, and cost little. A problem
    # then gets a region for each GPU, if each has this many cities. One GPU gets two, so that one
    # of them keeps it busy while the host works on the other.
    least_gpu_region: int = 12_000
    # A state takes about this many bytes for each city, with its trial and the logs of its parts.
    bytes_per_city: int = 72
    # The states may take this fraction of a GPU's free memory. The rest is for scratch, and for the
    # states of a sweep that is ending.
    memory_fraction: float = 0.35
    # A sweep costs the CPU some time on the host. So the GPUs make it only if its archives have at
    # least this fraction of the size that the CPU could afford within the limit.
    least_gpu_archive: float = 0.3
    # Building and quenching a sweep's first states takes as long as one warp needs for this much
    # work on each city. The GPUs make no sweep if that leaves too little time for its batches.
    first_states_work: float = 1.0

    # Splitting jobs under a time limit

    # A job is split into at most this many parts, each for at least this many cities.
    most_parts: int = 10
    least_part_cities: int = 500
    # Each part beyond the first adds this fraction to the work.
    part_overhead: float = 0.08
    # A task merges its states only if that takes at most the time of this many batches.
    most_merging_batches: float = 4

    # Running a task twice

    # A GPU also starts a task that a CPU is running if it should be this many times as fast.
    gpu_lead: float = 1.5
    # An idle device also starts a task that has taken this many times as long as the slowest task
    # of its sweep would have, but not within the first number of seconds. Until a task has ended,
    # it waits for the second number of seconds. Each further attempt doubles the wait.
    overdue_factor: float = 2
    least_overdue_seconds: float = 1
    first_overdue_seconds: float = 5
