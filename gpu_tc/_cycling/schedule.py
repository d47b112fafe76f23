"""When the temperature falls, and when the archive has converged."""

from dataclasses import dataclass

from gpu_tc._cycling.archive import Fate

COOLING = 0.9


@dataclass(frozen=True)
class Recipe:
    """The loop's settings. The defaults are the paper's, and counts are per archive state."""

    archive_size: int
    batch_size: int
    first_quenches: int = 50
    round_cycles: int = 5
    final_returns: int = 10
    largest_archive: int = 0  # if not 0, a converged archive is made anew, larger up to this size

    def batch_size_for(self, archive_size: int) -> int:
        """The batch grows with the archive."""
        return -(-self.batch_size * archive_size // self.archive_size)


@dataclass
class Schedule:
    temperature: float
    round_length: int  # in cycles
    final_returns: int
    cycles: int = 0  # in this round
    replaced: bool = False  # in this round
    returns: int = 0  # since the last replacement
    idle_rounds: int = 0  # since the last replacement

    def record(self, fates: list[Fate]) -> None:
        self.cycles += len(fates)
        self.returns += fates.count(Fate.RETURNED)
        if Fate.REPLACED in fates:
            self.replaced, self.returns, self.idle_rounds = True, 0, 0

    @property
    def round_is_over(self) -> bool:
        return self.cycles >= self.round_length

    def next_round(self) -> bool:
        """Cools, and says so, if the round replaced no state."""
        cools = not self.replaced
        if cools:
            self.temperature *= COOLING
            self.idle_rounds += 1
        self.cycles, self.replaced = 0, False
        return cools

    @property
    def converged(self) -> bool:
        # A system that never returns, even at 1e-14 of the temperature, must end as well.
        return self.returns >= self.final_returns or self.idle_rounds > 300
