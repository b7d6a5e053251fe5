"""Write pollinators.csv beside this script: made-up visits of pollinators to flowers.

The names are real, but the counts are drawn at random around four planted guilds of pollinators
and five groups of plants. They are no field data.
"""

import csv
from pathlib import Path

import numpy as np

POLLINATORS = [
    "honey bee, buff-tailed bumblebee, carder bee, mason bee, leafcutter bee, mining bee, "
    "sweat bee, garden bumblebee, tree bumblebee, flower bee",
    "peacock, red admiral, painted lady, brimstone, comma, meadow brown, common blue, orange tip",
    "drone fly, marmalade hoverfly, greenbottle, dance fly, soldier fly, flesh fly, dung fly",
    "elephant hawk-moth, silver Y, angle shades, privet hawk-moth, yellow underwing",
]
PLANTS = [
    "foxglove, comfrey, borage, red clover, sage, lupin, snapdragon, vetch, dead-nettle",
    "buddleia, red valerian, verbena, scabious, hemp agrimony, ragged robin, phlox",
    "hogweed, yarrow, fennel, wild carrot, angelica, cow parsley",
    "honeysuckle, evening primrose, jasmine, white campion, night stock",
    "bramble, dandelion, thistle, ivy",
]
# Mean visits per pair. The last group of plants is open to all that fly by day.
VISITS = [
    [2.5, 0.1, 0.05, 0.05, 2.0],
    [0.1, 2.5, 0.05, 0.05, 2.0],
    [0.05, 0.05, 3.0, 0.02, 2.0],
    [0.02, 0.4, 0.02, 3.0, 0.05],
]


def main() -> None:
    rng = np.random.default_rng(1)
    pollinators, plants = (
        sorted(
            (name, group, rng.uniform(0.6, 1.4))
            for group, names in enumerate(groups)
            for name in names.split(", ")
        )
        for groups in (POLLINATORS, PLANTS)
    )
    with open(Path(__file__).with_name("pollinators.csv"), "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["pollinator", "plant", "visits"])
        for pollinator, guild, activity in pollinators:
            for plant, group, appeal in plants:
                if visits := rng.poisson(VISITS[guild][group] * activity * appeal):
                    writer.writerow([pollinator, plant, visits])


if __name__ == "__main__":
    main()
