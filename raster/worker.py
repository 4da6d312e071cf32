"""Where a client of release 1.0.0 calls on a Dask worker."""

from ..core.engine.about import VERSION


def serve(_packed: object) -> tuple[str, None]:
    return f"A Dask worker has edgesmooth {VERSION}, so install that version here too.", None
