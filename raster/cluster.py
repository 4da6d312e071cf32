"""Sending tiles to a Dask cluster. Each worker runs the same engine on its own window."""

from __future__ import annotations

import dataclasses
import importlib
import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from ..core.about import PACKAGE, VERSION
from ..core.engine.feedback import Feedback, Progress
from ..core.engine.scene import Finished, Scene
from ..core.engine.source import ArraySink
from ..core.engine.step import Step, Totals
from ..core.engine.tiling import BLOCK
from ..core.engine.window import Window
from ..core.engine.workspace import Workspace, in_order
from ..core.errors import EdgeSmoothError, optional_module
from .inputs import Inputs
from .layer import Raster

_CONNECT_SECONDS = 5
_DESERTED_SECONDS = 60  # Long enough for workers to be restarted.
_FIRST_COUNTING_ROUND = 12
_NO_WORKERS = "The Dask cluster has no workers, so start some or clear SCHEDULER."


@contextmanager
def connect(scheduler: Any, progress: Progress) -> Iterator[Any]:
    """A client for an address, closed afterwards; or the caller's own, left open."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    distributed = optional_module("distributed", "distributed", "SCHEDULER")

    def attempt(address: str) -> Any:
        try:
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise EdgeSmoothError(
                f"No Dask scheduler answers at {address}, so start one there, correct the "
                "address or clear SCHEDULER."
            ) from error

    executor = ThreadPoolExecutor(1)  # So that a cancel need not wait for the time-out.
    try:
        (client,) = in_order(executor, attempt, [scheduler.strip()], 1, progress.take(0))
    finally:
        executor.shutdown(wait=False)
    try:
        yield client
    finally:
        client.close()


class ClusterScene(Scene):
    def __init__(self, scene: Scene, client: Any, inputs: Inputs) -> None:
        vars(self).update(vars(scene))
        self._local, self._client = scene, client
        self._inputs = dataclasses.replace(
            inputs, raster=_absolute(inputs.raster), guide=inputs.guide and _absolute(inputs.guide)
        )
        workers = client.nthreads()
        self._slots = sum(workers.values())
        if not self._slots:
            raise EdgeSmoothError(_NO_WORKERS)
        self._on_every_worker(_check_worker, self._inputs, self.source.window, VERSION)
        self.feedback.info(f"Running on {len(workers)} Dask workers with {self._slots} threads.")

    def here(self) -> Scene:
        self.feedback.warn(
            "This form needs the whole scene at once, so it runs on this machine only."
        )
        return self._local

    def ask_workers(self, question: Callable[[Callable[[], None]], str]) -> str:
        return next(filter(None, self._on_every_worker(_answer, question)), "")

    def sweep(
        self,
        step: Step,
        window: Window,
        iterations: int,
        stop_below: float,
        writes: bool,
        progress: Progress,
    ) -> Totals:
        # Workers keep no state, so a stop is found by counting runs of growing length.
        trial = _FIRST_COUNTING_ROUND
        while stop_below:
            trial = min(trial, iterations)
            stop = self.sweep(step, window, trial, 0, False, progress.take(0.45)).settled(
                stop_below
            )
            if stop or trial == iterations:
                iterations = stop or iterations
                break
            trial *= 2
        job = (
            self._inputs,
            self.units,
            self.encoding,
            self.workspace.memory,
            step,
            iterations,
            writes,
        )
        totals = Totals()
        tiles = self._tiles(window, step.reach * iterations)
        for finished in self._map(_run_tile, [(*job, tile) for tile in tiles], progress):
            self.collect(totals, finished)
        return totals

    def _tiles(self, window: Window, margin: int) -> list[Window]:
        """Wide enough to pay for their margins; few enough bytes for the client to hold."""
        pixel_bytes = 8 * self.source.bands
        affordable = math.isqrt(self.workspace.tile_bytes // pixel_bytes // 2)
        shared_out = math.isqrt(window.pixels // (2 * self._slots))
        side = min(affordable, max(min(2048, shared_out), 4 * margin), max(2048, 15 * margin))
        side = max(BLOCK, side // BLOCK * BLOCK)
        return list(window.split(side, side))

    def _map(self, task: Callable[..., Any], calls: list[Any], progress: Progress) -> Iterator[Any]:
        executor = self._client.get_executor(pure=False)
        sent = [_pack((task, *call)) for call in calls]
        try:
            with self._failures():
                watched = Progress(_Watch(self._client, progress))
                for reply in in_order(executor, _entry_point(), sent, 2 * self._slots, watched):
                    yield _received(reply)
        finally:
            with suppress(Exception):  # The scheduler may be gone.
                executor.shutdown(wait=False)

    def _on_every_worker(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        def ask(address: str) -> Any:
            call = _pack((task, *arguments))
            placed = {"workers": [address], "allow_other_workers": True, "pure": False}
            return self._client.submit(_entry_point(), call, **placed)

        futures = [ask(address) for address in self._client.nthreads()]
        watched = Progress(_Watch(self._client, self.progress))
        with self._failures():
            for future in futures:
                while not future.done():
                    watched.check()
                    with suppress(Exception):  # A failure is raised again below.
                        future.result(timeout=0.1)
            return [_received(future.result()) for future in futures]

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except EdgeSmoothError:
            raise
        except Exception as error:  # Dask passes on whatever the network or a worker raised.
            raise EdgeSmoothError(
                f"The Dask cluster failed ({type(error).__name__}: {error}), so check its logs "
                "and run again, or clear SCHEDULER."
            ) from error


class _Watch(Feedback):
    """Passes progress on, and gives up on a cluster without workers, where Dask would wait."""

    def __init__(self, client: Any, progress: Progress) -> None:
        self._client, self._progress = client, progress
        self._asked = self._staffed = time.monotonic()

    def progress(self, fraction: float) -> None:
        self._progress.show(fraction)

    def cancelled(self) -> bool:
        now = time.monotonic()
        if now > self._asked + 1:
            self._asked = now
            if self._client.nthreads():
                self._staffed = now
            elif now > self._staffed + _DESERTED_SECONDS:
                raise EdgeSmoothError(_NO_WORKERS)
        return self._progress.feedback.cancelled()


def _absolute(raster: Raster) -> Raster:
    found = os.path.exists(raster.path)
    return dataclasses.replace(raster, path=os.path.abspath(raster.path)) if found else raster


def _entry_point() -> Callable[[Any], tuple[str, Any]]:
    """A function that travels by value, so that the scheduler needs no copy of the package."""

    def call(packed: Any) -> tuple[str, Any]:
        try:
            cluster = importlib.import_module("edgesmooth.raster.cluster")
        except ImportError as error:
            return (
                f"A Dask worker cannot import edgesmooth ({error}), so install the package, "
                "NumPy and GDAL on every worker.",
                None,
            )
        reply: tuple[str, Any] = cluster.serve(packed)
        return reply

    return call


def serve(packed: Any) -> tuple[str, Any]:
    """Runs on a worker. Returns a problem, or nothing and the result."""
    try:
        task, *arguments = _unpack(packed)
        return "", _pack(task(*arguments))
    except EdgeSmoothError as error:
        return f"On a Dask worker: {error}", None


def _received(reply: tuple[str, Any]) -> Any:
    problem, result = reply
    if problem:
        raise EdgeSmoothError(problem)
    return _unpack(result)


def _pack(value: Any) -> Any:
    """Name our classes and functions without the package, which the plugin's folder renames."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {
            field.name: _pack(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
        return {**_pack(type(value)), "fields": fields}
    if callable(value):
        return {"module": value.__module__[len(PACKAGE) :], "name": value.__name__}
    return tuple(map(_pack, value)) if isinstance(value, (list, tuple)) else value


def _unpack(value: Any) -> Any:
    if isinstance(value, dict):
        found = getattr(importlib.import_module(PACKAGE + value["module"]), value["name"])
        fields = value.get("fields")
        return found if fields is None else found(**{key: _unpack(v) for key, v in fields.items()})
    return tuple(map(_unpack, value)) if isinstance(value, (list, tuple)) else value


class _WorkerFeedback(Feedback):
    """Says nothing, and stops a tile whose task the client has dropped."""

    def __init__(self) -> None:
        self._task = None
        with suppress(ValueError, AttributeError):
            worker = importlib.import_module("distributed").get_worker()
            self._task = worker.state.tasks.get(worker.get_current_task())

    def cancelled(self) -> bool:
        return self._task is not None and self._task.state == "cancelled"

    def info(self, message: str) -> None:
        """The client has said it."""

    warn = info


def _check_worker(inputs: Inputs, window: Window, version: str) -> None:
    if version != VERSION:
        raise EdgeSmoothError(f"edgesmooth is version {VERSION}, so install {version} there.")
    try:
        with inputs.open(_WorkerFeedback()) as opened:
            same = opened.source.window == window
    except EdgeSmoothError:
        same = False
    if not same:
        paths = " or ".join(str(raster.path) for raster in (inputs.raster, inputs.guide) if raster)
        raise EdgeSmoothError(
            f"{paths} is missing or differs, so keep the inputs on storage that every worker "
            "sees under the same path."
        )


def _answer(question: Callable[[Callable[[], None]], str]) -> str:
    return question(Progress(_WorkerFeedback()).check)


def _run_tile(
    inputs: Inputs,
    units: Any,
    encoding: Any,
    memory: int,
    step: Step,
    iterations: int,
    writes: bool,
    tile: Window,
) -> Finished:
    feedback, sink = _WorkerFeedback(), ArraySink(*tile.shape)
    with inputs.open(feedback) as opened, Workspace(memory, 1) as workspace:
        scene = Scene(opened.source, tile, units, encoding, sink, workspace, Progress(feedback))
        return tile, scene.sweep(step, tile, iterations, 0, writes, scene.progress), sink.arrays
