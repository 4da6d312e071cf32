"""Choosing between the NumPy code and the optional Numba kernels."""

from __future__ import annotations

import importlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from types import ModuleType

from .engine.lattice import Lattice
from .engine.scene import Scene
from .engine.window import Array
from .errors import EdgeSmoothError, require_choice

VARIABLE = "EDGESMOOTH_BACKEND"

_STARTING = threading.Lock()


@cache
def _loading() -> Future[ModuleType]:
    """Compile on a thread of its own, so that a cancel need not wait for the compiler."""
    future: Future[ModuleType] = Future()

    def load() -> None:
        try:
            future.set_result(importlib.import_module(".kernels", __package__))
        except Exception as error:  # A broken Numba can raise anything.
            future.set_exception(error)

    threading.Thread(target=load, name="edgesmooth-numba").start()
    return future


def kernels() -> ModuleType:
    with _STARTING:
        loading = _loading()
    return loading.result()


def choose(scene: Scene) -> bool:
    """Whether this run uses the kernels. They are for data that is worked on in float32."""
    wanted = os.environ.get(VARIABLE, "").strip().lower()
    if wanted:
        require_choice(VARIABLE, wanted, ("numpy", "numba"))
    if wanted == "numpy" or scene.units.dtype != "float32":
        scene.feedback.info("Computing with NumPy.")
        return False
    problem = scene.ask_workers(problem_with_kernels)
    if problem and wanted:
        raise EdgeSmoothError(
            f"{VARIABLE} asks for Numba, which does not load ({problem}), so install it or "
            "unset the variable."
        )
    scene.feedback.info(
        f"Computing with NumPy, as the optional Numba is not available ({problem})."
        if problem
        else "Computing with Numba."
    )
    return not problem


def problem_with_kernels(check: Callable[[], None]) -> str:
    """Why the kernels cannot be used in this process, or nothing if they can."""
    with _STARTING:
        loading = _loading()
    while not wait([loading], 0.05).done:
        check()
    error = loading.exception()
    if isinstance(error, ModuleNotFoundError) and error.name == "numba":
        return "not installed"
    return f"{type(error).__name__}: {error}".splitlines()[0] if error else ""


def layout(lattice: Lattice) -> tuple[Array, int, int, int]:
    """A lattice as the kernels take it."""
    return lattice.weight, lattice.start, lattice.stop, lattice.stride
