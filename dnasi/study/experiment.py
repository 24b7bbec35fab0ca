"""`dnasi ber` as a function: checks the settings, measures the curves and writes them."""

import contextlib
import logging
from collections.abc import Callable, Sequence

from dnasi.errors import SettingsError
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import PathLike
from dnasi.kernels.threads import thread_count
from dnasi.study.curves import Curve, Trials, measure_curve
from dnasi.study.information_rates import information_limit
from dnasi.study.plot import draw, plot_format
from dnasi.study.results import to_json
from dnasi.study.schemes import MARKER, NAIVE, SI, Scheme, Shifts, rising
from dnasi.study.search import search_shifts

log = logging.getLogger("dnasi")

# What `dnasi ber --t-max 3 --search` finds.
_SEARCHED = (3, 1, 0, 2, 0, 0, 1, 3, 0, 1, 2, 0), (3, 1, 0, 2, 1, 0, 1, 3, 0, 1, 2, 0)
_PAIRS: list[Shifts] = [rising(1), rising(3), _SEARCHED, (rising(9)[0], rising(9)[1][::-1]), rising(9)]

PAPER_SCHEMES = (
    *(Scheme(SI, pair) for pair in _PAIRS),
    Scheme(NAIVE),
    Scheme(MARKER, marker_every=8),
    Scheme(MARKER, marker_every=23),
)
PAPER_ERASURES = 0.0, 0.1, 0.2


def run_experiment(
    schemes: Sequence[Scheme],
    p_ids: Sequence[float] | None = None,
    p_e: Sequence[float] = (0.0,),
    *,
    frames: int = 20,
    first_frame: int = 0,
    seed: int = 0,
    search: bool = False,
    json: PathLike | None = None,
    plot: PathLike | None = None,
    force: bool = False,
    threads: int | None = None,
    show: Callable[[Curve], None] = lambda curve: None,
) -> list[Curve]:
    """A curve for each scheme and each p_e, which `show` gets as soon as it is measured.

    With no frames, it estimates the information rates alone. With `search`, each scheme is followed by the better
    shift pair that is found from it, if any.
    """
    _check_numbers(p_ids or (), p_e, frames, first_frame, seed)
    trials = Trials(range(first_frame, first_frame + frames), seed, thread_count(threads))
    if plot is not None and not frames:
        raise SettingsError("--plot draws error rates, and --frames 0 measures none; leave one of them out")
    kind = "" if plot is None else plot_format(plot)
    outputs = Outputs(force)
    outputs.reserve(*(path for path in (json, plot) if path is not None))
    if search:
        schemes = [each for scheme in schemes for each in _with_better_pair(scheme, p_e[0], seed)]

    curves = []
    for erasures in p_e:
        for scheme in schemes:
            curves.append(measure_curve(scheme, p_ids, erasures, trials))
            show(curves[-1])

    with contextlib.ExitStack() as stack:
        if plot is not None:
            stack.enter_context(outputs.open(plot)).write(draw(curves, kind))
        if json is not None:
            stack.enter_context(outputs.open(json)).write(to_json(curves, seed).encode())
    return curves


def _check_numbers(p_ids: Sequence[float], p_e: Sequence[float], frames: int, first_frame: int, seed: int) -> None:
    for flag, chances in ("--p-ids", p_ids), ("--p-e", p_e):
        for chance in chances:
            if not 0 <= chance <= 1:
                raise SettingsError(f"{flag} takes probabilities from 0 to 1, such as 0.1 for 10%, not {chance:g}")
    for flag, count in ("--frames", frames), ("--first-frame", first_frame), ("--seed", seed):
        if not 0 <= count < 2**63:
            raise SettingsError(f"{flag} must be from 0 to 2^63 - 1, not {count}")


def _with_better_pair(scheme: Scheme, p_e: float, seed: int) -> list[Scheme]:
    """Searches at the starting pair's information limit, where a gain moves that limit."""
    if scheme.name != SI or not scheme.t_max:
        raise SettingsError("--search needs shifts to choose from; use --scheme si with a Tmax of 1 or more")
    p_ids = information_limit(scheme, p_e, seed)
    if p_ids is None:
        raise SettingsError(f"no shifts can carry rate-1/2 codes through --p-e {p_e:g}; search at less than 0.5")
    found = search_shifts(scheme, p_ids, seed)
    tried = f"Tried {found.pairs_tried} shift pairs at p_ids = {p_ids:.3f}."
    if found.scheme == scheme:
        log.info(f"{tried} None is measurably better than the first.")
        return [scheme]
    first, second = (",".join(map(str, shifts)) for shifts in found.scheme.shifts)
    gain = f"{found.gain.value:.4f} bits per base read (standard error {found.gain.error:.4f})"
    log.info(f"{tried} The best, --t1 {first} --t2 {second}, gains {gain}.")
    return [scheme, found.scheme]
