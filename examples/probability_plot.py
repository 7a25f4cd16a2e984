"""Draw the Weibull probability plot of a progressively censored test of an insulating fluid."""

import argparse

from skcensor import WeibullMLE
from skcensor.datasets import load_insulating_fluid_progressive
from skcensor.plotting import plot_probability

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", nargs="?", default="probability.png", help="the picture to write")
path = parser.parse_args().path

model = WeibullMLE().fit(load_insulating_fluid_progressive().sample)
ax = plot_probability(model)
ax.set(title="Insulating fluid at 34 kV, on Weibull paper", xlabel="Minutes to breakdown")
ax.figure.set_size_inches(6.4, 4.2)
ax.figure.savefig(path, dpi=120)
print(model.summary())
print(f"\nWrote {path}")
