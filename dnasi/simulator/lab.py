"""The settings of a simulated lab, from synthesis to the sequencer."""

from dataclasses import dataclass

from dnasi.errors import SettingsError
from dnasi.scheme.error_mix import PAPER_MIX

Mix = tuple[float, float, float]  # insertions, deletions and substitutions, in proportion

ADAPTERS = ("none", "illumina", "nanopore")

# Far beyond any real lab, and low enough that counts of molecules and of reads fit in 63 bits.
MOST_COPIES = 1_000_000_000
MOST_DEPTH = 1_000_000_000
LONGEST_READ = 10_000

_RANGES = {
    "--error-rate": (0, 1),
    "--synthesis-error": (0, 1),
    "--loss": (0, 1),
    "--depth": (0, MOST_DEPTH),
    "--coverage-cv": (0, 10),
    "--copies": (0, MOST_COPIES),
    "--breaks": (0, 0.5),
    "--flip": (0, 1),
    "--foreign": (0, 0.999),
    "--read-length": (1, LONGEST_READ),
    # These have no flag: they come with a preset.
    "bursts": (0, 0.9),
    "homopolymers": (1, 3),
    "read_cv": (0, 3),
    "quality_spread": (0, 15),
    "truncation": (0, 1),
    "chimeras": (0, 0.5),
    "long_deletions": (0, 0.5),
}


@dataclass(frozen=True, kw_only=True)
class Lab:
    """What happens to a pool between the order and the read file. The defaults are the paper's channel."""

    # Synthesis and storage
    synthesis_error: float = 0.0  # per base in each stored molecule, shared by its reads
    synthesis_mix: Mix = (0.05, 0.80, 0.15)
    long_deletions: float = 0.0  # the share of the molecules that lack ten or more bases in a row
    loss: float = 0.0  # the chance that an oligo is missing altogether
    coverage_cv: float = 0.0  # of the oligos' log-normal abundance
    copies: float | None = None  # stored molecules per oligo, on average; None for unlimited
    breaks: float = 0.0  # per base in each stored molecule, of which one fragment is then left, unless ...
    # ... a library is made of single strands: then all pieces of both count, as far as beads keep them by their length.
    size_selection: tuple[int, int] | None = None  # the longest that is never kept, and the shortest that always is
    tail: str = ""  # the bases of which the kit for such a library adds a few to each piece's 3' end

    # Sampling
    depth: float = 3.0  # reads per oligo ordered; a pair counts as one, and a chimera as two
    exact_depth: bool = False  # each oligo that is not lost gets `depth` reads, whatever its abundance
    flip: float = 0.5  # the share of reads that show the other strand
    foreign: float = 0.0  # the share of reads that are not of the pool; they come on top of `depth`
    chimeras: float = 0.0  # the share of molecules that are joined to another

    # Sequencing
    error_rate: float = 0.05  # per base in each read, independent between reads
    mix: Mix = PAPER_MIX
    random_insertions: bool = False  # otherwise an insertion repeats its base
    bursts: float = 0.0  # the correlation between the deletions of neighbouring bases
    homopolymers: float = 1.0  # how many times likelier to be deleted each further base of a run is
    read_cv: float = 0.0  # of the error rate, from read to read
    quality_spread: float = 0.0  # the standard deviation of Phred scores within a read
    truncation: float = 0.0  # the share of reads that stop early
    adapters: str = "none"
    read_length: int | None = None  # the sequencer's cycles; None reads to the end
    paired: bool = False

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name.removeprefix("--").replace("-", "_"))
            if value is not None and not least <= value <= most:
                hint = f"; for {value:g}% write {value / 100:g}" if most <= 1 < value <= 100 * most else ""
                raise SettingsError(f"{name} must be from {least:,} to {most:,}, not {value}{hint}")
        for name, mix in ("--mix", self.mix), ("synthesis_mix", self.synthesis_mix):
            if len(mix) != 3 or min(mix) < 0 or not 0 < sum(mix) < float("inf"):
                raise SettingsError(f"{name} needs three shares, none negative and not all zero, such as 17,40,43")
        if self.adapters not in ADAPTERS:
            raise SettingsError(f"--adapters must be one of {', '.join(ADAPTERS)}, not {self.adapters!r}")
        if self.exact_depth and self.size_selection:
            raise SettingsError("--exact-depth does not go with a library of fragments; drop it, or change --preset")
        if self.exact_depth and self.depth % 1:
            raise SettingsError(f"--exact-depth needs a whole number for --depth, not {self.depth}")


def split(error_rate: float, mix: Mix) -> Mix:
    """The chances of an insertion, a deletion and a substitution: the paper's p_i, p_d and p_s."""
    insertion, deletion, substitution = (error_rate * share / sum(mix) for share in mix)
    return insertion, deletion, substitution
