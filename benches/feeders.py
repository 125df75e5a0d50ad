"""Made-up feeders for benchmarks, with the shape and the loading of real ones."""

import math
import random
from pathlib import Path

# At peak, by the lossless flow of the normal topology.
LARGEST_DROP_PU = 0.06
# The share of buses that start a lateral, where the others go on from the bus before.
LATERAL_SHARE = 0.2


def made_up(buses: int, ties: int, folder: Path, seed: int = 0) -> Path:
    """Writes a MATPOWER case: several feeders with laterals from one source, and ties between neighbouring ones."""
    draw = random.Random(buses + (seed << 32))
    per_feeder = math.ceil((buses - 1) / max(2, round(math.sqrt(buses) / 3)))
    parents = [0]
    for bus in range(1, buses):
        head = bus - (bus - 1) % per_feeder
        parents.append(0 if bus == head else draw.randrange(head, bus) if draw.random() < LATERAL_SHARE else bus - 1)
    loads_mw = [0.0] + [draw.uniform(0.02, 0.18) for _ in parents[1:]]
    lengths = [0.0] + [draw.uniform(0.3, 1.7) for _ in parents[1:]]

    carried_mw, drops = list(loads_mw), [0.0] * buses
    for bus in range(buses - 1, 0, -1):
        carried_mw[parents[bus]] += carried_mw[bus]
    for bus in range(1, buses):
        # Q is half of P, and X is 0.8 of R.
        drops[bus] = drops[parents[bus]] + 1.4 * lengths[bus] * carried_mw[bus]
    per_length = LARGEST_DROP_PU / max(drops)

    branches = [(parents[bus], bus, lengths[bus], 1) for bus in range(1, buses)]
    for bus in draw.sample(range(1, buses - per_feeder), ties):
        branches.append((bus, min(bus + per_feeder + draw.randrange(3), buses - 1), 2.0, 0))
    tables = {
        "bus": [f"{bus + 1} {1 if bus else 3} {p} {p / 2} 0 0 1 1 0 11 1 1.1 0.9;" for bus, p in enumerate(loads_mw)],
        "gen": ["1 0 0 999 -999 1 1 1 999 0;"],
        "branch": [
            f"{start + 1} {end + 1} {length * per_length} {0.8 * length * per_length} 0 0 0 0 0 0 {closed} -360 360;"
            for start, end, length, closed in branches
        ],
    }
    text = "".join(f"mpc.{name} = [\n" + "\n".join(rows) + "\n];\n" for name, rows in tables.items())
    path = folder / f"made-up-{buses}.m"
    path.write_text(f"function mpc = feeder\nmpc.version = '2';\nmpc.baseMVA = 1;\n{text}")
    return path
