"""How hard the decoder works. All its tuning is in one record, and the layers below get only numbers from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from dnasi.assignment.by_address import NARROW_SEARCH, WIDE_SEARCH, AddressSearch
from dnasi.consensus.polishing import FULL_POLISHING, LIGHT_POLISHING, Polishing
from dnasi.decoding.laps import Lap, patient_lap, single_pass
from dnasi.ldpc.code import Code
from dnasi.ldpc.decoder import Decoder, SumProduct
from dnasi.ldpc.min_star import MinStar
from dnasi.planner.read_value import MOST_READS


@dataclass(frozen=True)
class Effort:
    name: str  # as the reports give it
    search: AddressSearch
    reads_factor: float  # multiplies the reads of an oligo that are polished
    starts_lean: bool  # whether it first tries still fewer of them, since polishing is the dearest step
    polishing: Polishing
    sweeps: int  # the most consensus sequences for one index
    drops_strays: bool  # whether reads that are plainly of another oligo are left out
    finds_inner_gaps: bool  # whether a read with a long deletion gives both of its parts
    narrowing: int  # cells that are taken off either edge of the detector's band
    ldpc: Callable[[Code], Decoder]
    lap: Lap
    most_laps: int
    doubt: float  # in every soft read, with which the laps are made again if they fail with information to spare
    most_failures: int  # segments in a row, after which the next rung of the ladder takes over

    def most_reads(self, error_rate: float) -> int:
        """Gives the reads of an oligo that are polished. Thirty clean ones say no more than five, but noisy ones do."""
        return min(round(self.reads_factor * (5 + 50 * error_rate + 350 * error_rate**2)), MOST_READS)

    def most_candidates(self, error_rate: float) -> int:
        """Gives the candidates of an oligo that are kept, among which those to be polished are chosen."""
        return min(2 * self.most_reads(error_rate), MOST_READS)


QUICK = Effort(
    "quick", NARROW_SEARCH, reads_factor=1, starts_lean=True, polishing=LIGHT_POLISHING, sweeps=2, drops_strays=False,
    finds_inner_gaps=False, narrowing=1, ldpc=MinStar, lap=single_pass, most_laps=1, doubt=0.0,
    most_failures=3,
)  # fmt: skip
THOROUGH = Effort(
    "thorough", WIDE_SEARCH, reads_factor=4.5, starts_lean=False, polishing=FULL_POLISHING, sweeps=4, drops_strays=True,
    finds_inner_gaps=True, narrowing=0, ldpc=SumProduct, lap=patient_lap, most_laps=16, doubt=0.05,
    most_failures=1,
)  # fmt: skip
AMONG_FOREIGN = replace(THOROUGH, search=NARROW_SEARCH._replace(least_chance=0.5))  # which keeps few foreign reads
