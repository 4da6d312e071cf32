"""The methods, on NumPy arrays. Pass one of the settings classes to `apply`."""

from .activity import Activity
from .adaptive import Adaptive
from .curvature import Curvature
from .denoise import Denoise
from .diffusion import Diffusion
from .edges import Edges
from .engine.arrays import apply
from .engine.errors import Cancelled, EdgeSmoothError
from .engine.feedback import Feedback
from .flatten import Flatten
from .multifractal import Multifractal
from .nagao import Nagao
from .regions import Regions
from .segment import Segment
from .singularity import Singularity
from .swac import Swac

__all__ = [
    "Activity",
    "Adaptive",
    "Cancelled",
    "Curvature",
    "Denoise",
    "Diffusion",
    "EdgeSmoothError",
    "Edges",
    "Feedback",
    "Flatten",
    "Multifractal",
    "Nagao",
    "Regions",
    "Segment",
    "Singularity",
    "Swac",
    "apply",
]
