import argparse
import json
from pathlib import Path

from edgesmooth.core.engine.errors import EdgeSmoothError
from edgesmooth.core.parts import shrinkage
from edgesmooth.core.parts.merging import weights
from edgesmooth.scripts.fitting import costs, denoiser

parser = argparse.ArgumentParser(prog="scripts/fit", description="Fit the shipped weights.")
commands = parser.add_subparsers(dest="part", required=True)
cost = commands.add_parser("cost", help="the cost of a merge, from labelled scenes")
cost.add_argument("scenes", type=Path, help="a folder of folders with image.tif and parcels.tif")
cost.add_argument("--output", type=Path, default=weights.COST)
network = commands.add_parser("network", help="the border network, from random landscapes")
network.add_argument("--landscapes", type=int, default=1500)
network.add_argument("--steps", type=int, default=11000)
network.add_argument("--output", type=Path, default=weights.NETWORK)
shrinker = commands.add_parser("denoiser", help="the denoiser's networks, from clean scenes")
shrinker.add_argument("scenes", type=Path, help="a folder with the scenes that crops.py lists")
shrinker.add_argument("--steps", type=int, default=denoiser.STEPS)
shrinker.add_argument("--output", type=Path, default=shrinkage.WEIGHTS)
arguments = parser.parse_args()

try:
    if arguments.part == "network":
        from edgesmooth.scripts.fitting.training import trained  # Only this part needs PyTorch.

        text = trained(arguments.landscapes, arguments.steps)
    elif arguments.part == "denoiser":
        text = denoiser.as_text(denoiser.fitted(arguments.scenes, arguments.steps))
    else:
        real = [costs.cases_of([one]) for one in costs.labelled_scenes(arguments.scenes).values()]
        text = json.dumps(costs.fitted(real, costs.generated_cases()), indent=2) + "\n"
except EdgeSmoothError as error:
    parser.error(str(error))
arguments.output.write_text(text, encoding="utf-8")
print(f"Wrote {arguments.output}")
