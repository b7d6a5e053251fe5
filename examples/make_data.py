"""Write the example files beside this script. All are made up, around groups that are known.

The names are real, but the counts and the texts are drawn at random. They are no field data.
"""

import csv
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent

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
ORDERS = ["Hymenoptera", "Lepidoptera", "Diptera", "Lepidoptera"]
TONGUES = [7, 13, 3, 20]  # typical lengths in mm

BIRDS = [
    "blackbird, song thrush, mistle thrush, redwing, fieldfare, ring ouzel, starling, waxwing",
    "blackcap, garden warbler, whitethroat, robin, redstart, pied flycatcher, nightingale",
    "jay, magpie, rook, woodpigeon, nuthatch, hawfinch",
]
FRUITS = [
    "hawthorn, rowan, holly, yew, blackthorn, dog rose, whitebeam, mistletoe, juniper",
    "elder, bramble, dogwood, buckthorn, bittersweet, spindle, privet, honeysuckle",
    "oak, beech, hazel, hornbeam, walnut, sweet chestnut, wild cherry",
]
# The chance that a bird eats a fruit at all, and the mean number eaten if it does.
EATS = [[0.85, 0.4, 0.05], [0.1, 0.85, 0.03], [0.25, 0.05, 0.9]]
EATEN = [[40, 5, 2], [3, 15, 2], [4, 2, 25]]

COMMON_WORDS = "the of and in to with for on"
# Two themes for each of three subjects. The words before the colon are the subject's.
THEMES = [
    "sky telescope light orbit night: planet moon crater rover mars comet rings probe",
    "sky telescope light orbit night: galaxy nebula supernova quasar redshift cosmic dwarf pulsar",
    "recipe kitchen taste salt butter: flour dough yeast oven loaf crust knead sourdough",
    "recipe kitchen taste salt butter: broth onion simmer carrot stew lentil garlic ladle",
    "match team coach season score: goal striker penalty keeper offside corner header pitch",
    "match team coach season score: racket serve volley baseline deuce umpire backhand lob",
]
NOTES_PER_THEME = 40


def members(groups):
    """Each name, with the number of its group."""
    return [(name, group) for group, names in enumerate(groups) for name in names.split(", ")]


def write_csv(name, rows):
    with open(FOLDER / name, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def pollinator_visits(rng):
    """An edge list of Poisson counts, as the paper's model expects."""
    pollinators, plants = (
        sorted((name, group, rng.uniform(0.6, 1.4)) for name, group in members(groups))
        for groups in (POLLINATORS, PLANTS)
    )
    yield "pollinator", "plant", "visits"
    for pollinator, guild, activity in pollinators:
        for plant, group, appeal in plants:
            if visits := rng.poisson(VISITS[guild][group] * activity * appeal):
                yield pollinator, plant, visits


def fruits_eaten(rng):
    """A matrix of lumpy counts: a flock strips a bush in one sitting."""
    fruits = sorted(members(FRUITS))
    yield "bird", *(fruit for fruit, _ in fruits)
    for bird, guild in sorted(members(BIRDS)):
        groups = [group for _, group in fruits]
        eats = rng.random(len(fruits)) < np.take(EATS[guild], groups)
        yield bird, *eats * rng.geometric(1 / np.take(EATEN[guild], groups))


def pollinator_traits(rng):
    """The order and the tongue go with the guild, and the first month on the wing does not."""
    yield "pollinator", "order", "tongue_mm", "first_month"
    for pollinator, guild in sorted(members(POLLINATORS)):
        tongue = round(TONGUES[guild] * rng.lognormal(0, 0.3), 1)
        yield pollinator, ORDERS[guild], tongue, rng.integers(3, 7)


def notes(rng):
    """Short texts, in which the commonest words say nothing about the theme."""
    for theme in rng.permutation(THEMES * NOTES_PER_THEME):
        pools = [pool.split() for pool in (COMMON_WORDS, *theme.split(":"))]
        kinds = rng.choice(len(pools), size=rng.integers(15, 30), p=[0.4, 0.35, 0.25])
        yield " ".join(rng.choice(pools[kind]) for kind in kinds) + "\n"


if __name__ == "__main__":
    write_csv("pollinators.csv", pollinator_visits(np.random.default_rng(1)))
    write_csv("pollinator-traits.csv", pollinator_traits(np.random.default_rng(1)))
    write_csv("fruit-eaters.csv", fruits_eaten(np.random.default_rng(1)))
    (FOLDER / "notes.txt").write_text("".join(notes(np.random.default_rng(1))))
