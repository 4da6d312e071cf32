import argparse
import json
from pathlib import Path

from edgesmooth.core.engine.errors import EdgeSmoothError
from edgesmooth.core.parts.merging import weights
from edgesmooth.scripts.fitting import costs

parser = argparse.ArgumentParser(prog="scripts/fit", description="Fit the segmenter's weights.")
commands = parser.add_subparsers(dest="part", required=True)
cost = commands.add_parser("cost", help="the cost of a merge, from labelled scenes")
cost.add_argument("scenes", type=Path, help="a folder of folders with image.tif and parcels.tif")
cost.add_argument("--output", type=Path, default=weights.COST)
network = commands.add_parser("network", help="the border network, from random landscapes")
network.add_argument("--landscapes", type=int, default=1500)
network.add_argument("--steps", type=int, default=11000)
network.add_argument("--output", type=Path, default=weights.NETWORK)
arguments = parser.parse_args()

if arguments.part == "network":
    from edgesmooth.scripts.fitting.training import trained  # Only this part needs PyTorch.

    text = trained(arguments.landscapes, arguments.steps)
else:
    try:
        real = [costs.cases_of([one]) for one in costs.labelled_scenes(arguments.scenes).values()]
    except EdgeSmoothError as error:
        parser.error(str(error))
    text = json.dumps(costs.fitted(real, costs.generated_cases()), indent=2) + "\n"
arguments.output.write_text(text, encoding="utf-8")
print(f"Wrote {arguments.output}")
