"""`dnasi ber` as a function: checks the settings, measures the curves and writes them."""

import contextlib
import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from dnasi.errors import SettingsError
from dnasi.io.storage.output import Outputs
from dnasi.io.storage.paths import PathLike, file_id
from dnasi.kernels.threads import thread_count
from dnasi.paper.arguments import chance
from dnasi.paper.channel import Channel, check_seed
from dnasi.paper.curves import Curve, measure_curve
from dnasi.paper.frames import check_frames
from dnasi.paper.information_rates import information_limit
from dnasi.paper.plot import draw, plot_format
from dnasi.paper.results import to_json
from dnasi.paper.schemes import BASELINE_DETECTIONS, Scheme, Shifts, rising
from dnasi.paper.search import search_shifts

log = logging.getLogger("dnasi")

# What `dnasi ber --t-max 3 --search` finds.
_SEARCHED = (3, 1, 0, 2, 0, 0, 1, 3, 0, 1, 2, 0), (3, 1, 0, 2, 1, 0, 1, 3, 0, 1, 2, 0)
_PAIRS: list[Shifts] = [rising(1), rising(3), _SEARCHED, (rising(9)[0], rising(9)[1][::-1]), rising(9)]

PAPER_SCHEMES = (
    *(Scheme(*pair) for pair in _PAIRS),
    Scheme([0], detections=BASELINE_DETECTIONS),
    Scheme([0], marker_every=8),
    Scheme([0], marker_every=23),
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
    inputs: Sequence[PathLike] = (),
    threads: int | None = None,
    show: Callable[[Curve], None] = lambda curve: None,
) -> list[Curve]:
    """A curve for each scheme and each p_e, which `show` gets as soon as it is measured.

    With no frames, it estimates the information rates alone. With `search`, each scheme is followed by the better
    shift pair that is found from it, if any. `inputs`, the files that the codes came from, are never written.
    """
    for flag, chances in ("--p-ids", p_ids or ()), ("--p-e", p_e):
        for each in chances:
            chance(flag, each)
    check_frames(frames, first_frame)
    check_seed(seed)
    threads = thread_count(threads)
    if plot is not None and not frames:
        raise SettingsError("--plot draws error rates, and --frames 0 measures none; leave one of them out")
    kind = "" if plot is None else plot_format(plot)
    outputs = Outputs(force, lambda file: any(file == file_id(Path(each).absolute()) for each in inputs))
    outputs.reserve(*(path for path in (json, plot) if path is not None))
    if search:
        schemes = [each for scheme in schemes for each in _with_better_pair(scheme, p_e[0], seed, threads)]

    curves = []
    for erasures in p_e:
        for scheme in schemes:
            curve = measure_curve(scheme, p_ids, erasures, frames, first_frame=first_frame, seed=seed, threads=threads)
            curves.append(curve)
            show(curve)

    with contextlib.ExitStack() as stack:
        if plot is not None:
            stack.enter_context(outputs.open(plot)).write(draw(curves, kind))
        if json is not None:
            stack.enter_context(outputs.open(json)).write(to_json(curves, seed).encode())
    return curves


def _with_better_pair(scheme: Scheme, p_e: float, seed: int, threads: int) -> list[Scheme]:
    """Searches at the starting pair's information limit, where a gain moves that limit."""
    if not scheme.t_max:
        raise SettingsError("--search needs shifts to choose from; use --scheme si with a Tmax of 1 or more")
    p_ids, pairs = information_limit(scheme, p_e, seed=seed, threads=threads), list[int]()
    if p_ids is None:
        most = 1 - max(code.rate for code in scheme.codes)
        raise SettingsError(f"no shifts can carry these codes through --p-e {p_e:g}; search at less than {most:.3g}")
    found, gain = search_shifts(scheme, Channel.split(p_ids), seed=seed, threads=threads, progress=pairs.append)
    tried = f"Tried {len(pairs)} shift pairs at p_ids = {p_ids:.3f}."
    if found == scheme:
        log.info(f"{tried} None is measurably better than the first.")
        return [scheme]
    first, second = (",".join(map(str, shifts)) for shifts in (found.t1, found.t2))
    gained = f"{gain.value:.4f} bits per base read (standard error {gain.error:.4f})"
    log.info(f"{tried} The best, --t1 {first} --t2 {second}, gains {gained}.")
    return [scheme, found]
