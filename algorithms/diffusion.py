from ..core import diffusion
from .common import smoothing
from .common.method import MethodAlgorithm


class Diffusion(MethodAlgorithm):
    """Lets values flow between similar neighbours, but not across an edge in any band.

    Start here if in doubt. It flattens fields for classification or segmentation, and keeps roads
    and each band's mean. To denoise gently, use one iteration, no prefilter and strength 2.5.

    Method of Pope and Acton: MGVDD with a prefilter, VDD without.
    """

    title = "Multispectral diffusion (MGVDD)"
    result = "diffusion"
    page = "diffusion"
    keywords = (
        "Perona-Malik, Perona–Malik, anisotropic, VDD, MGVDD, smoothing, edge preserving, "
        "denoise, filter"
    )
    method = diffusion.Diffusion
    figures = smoothing.K_USED
    options = smoothing.as_recommended(method, *smoothing.FLOW)
