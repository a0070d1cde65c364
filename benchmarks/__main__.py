"""Runs every benchmark, and prints each figure beside its baseline."""

import compileall
import os
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import fireledger
from benchmarks import computing, drawing, loading, rasters, russia, serving
from benchmarks.measuring import Figure, Scratch, command


def figures(scratch: Scratch, quick: bool) -> Iterator[Figure]:
    turns, every = (1, 10) if quick else (5, 1)
    yield from loading.first_answer(scratch, turns)
    yield from rasters.figures(scratch, turns)
    yield from russia.figures(scratch, min(turns, 3))
    yield from loading.tiles(scratch)
    yield from loading.near_real_time(scratch)
    yield from loading.granules(scratch, 4 if quick else 16)
    yield computing.fill(scratch, "archive", every)
    computed = computing.compute(scratch, "archive")
    whole = next(computed)
    yield whole
    yield from computed
    if not quick:
        yield from computing.workers(scratch, "archive")
        computing.fill(scratch, "tenth", 10)
        tenth = command(scratch.database(like="tenth"), *computing.COMPUTE)
        yield Figure("compute all of fei-ne, against a tenth", whole.value, "s", tenth.seconds, 11)
        yield Figure("its memory, against a tenth's", whole.peak_mb, "MB", tenth.peak_mb)
    yield from computing.queries(scratch)
    yield from computing.update(scratch, every, min(turns, 3))
    yield from computing.outputs(scratch)
    yield from serving.live_map(scratch, every)
    if not quick:
        yield from drawing.layers(scratch)


def main(
    quick: Annotated[
        bool, typer.Option("--quick", help="A tenth of the archive, and no repeats.")
    ] = False,
    keep: Annotated[
        Path | None, typer.Option(help="Work in this folder, and leave the results there.")
    ] = None,
) -> None:
    # As pip does on installing, so that no measured process spends its start on compiling.
    compileall.compile_dir(Path(fireledger.__file__).parent, quiet=1)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print("Inputs are SYNTHETIC unless they are marked real.\n")
    print(f"{'work':58}{'measured':>11}{'baseline':>12}{'ratio':>9}  {'target':17}{'memory':>9}")
    with tempfile.TemporaryDirectory(prefix="fireledger-") as folder:
        os.environ["FIRELEDGER_HOME"] = str(keep or folder)
        scratch = Scratch((keep or Path(folder)).resolve())
        try:
            for figure in figures(scratch, quick):
                print(figure, flush=True)
        finally:
            scratch.cluster.stop()


typer.run(main)
