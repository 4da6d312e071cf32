"""The methods, on NumPy arrays. Pass one of the settings classes to `apply`."""

from .activity import Activity
from .adaptive import Adaptive
from .arrays import apply
from .curvature import Curvature
from .denoise import Denoise
from .diffusion import Diffusion
from .edges import Edges
from .engine.feedback import Feedback
from .errors import Cancelled, EdgeSmoothError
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
