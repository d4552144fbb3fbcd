"""What an epoch costs and how balancing holds up under churn. The release's figures are printed too.

python -m benchmarks.epochs [SECTION ...]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.epochs import changes, cost, failures
from benchmarks.epochs.versions import Versions
from benchmarks.instances import add_data_argument
from benchmarks.tables import is_full

SECTIONS = {
    "cost": cost.clean,
    "faults": cost.faulty,
    "warm": changes.warm,
    "restarts": changes.restarts,
    "campus": changes.campus,
    "loss": cost.heavy_loss,
    "severe": failures.severe_loss,
    "flapping": failures.flapping,
    "failures": failures.campus,
    "backups": failures.backups,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks.epochs", description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)")
parser.add_argument("--seeds", type=int, default=5, help="of 5 APs and 100 clients")
parser.add_argument("--no-surveys", action="store_true", help="leave out the public surveys")
parser.add_argument("--campus-s", type=float, default=60.0, help="how long the simulated campus changes")
add_data_argument(parser)
args = parser.parse_args()
if unknown := set(args.sections) - set(SECTIONS):
    parser.error(f"no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
args.publish = is_full(parser, args, "sections", "data")
with tempfile.TemporaryDirectory() as folder:
    versions = Versions(Path(folder))
    for name in args.sections or SECTIONS:
        SECTIONS[name](versions, args)
