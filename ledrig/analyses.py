"""The analyses, for scripts. Each returns a frozen result, or a `NoEstimate` with the reason."""

from analysis.estimate import Bounded, NoEstimate
from analysis.life.accelerated import fit_accelerated
from analysis.life.fit import fit_life
from analysis.life.sample import Sample
from analysis.paths.methods import project_paths
from analysis.paths.wear import Path as DegradationPath
from analysis.spread import fit_spread
from analysis.tm21 import fit_path as tm21_fit
from analysis.tm21 import mean_path as tm21_mean
from analysis.tm21 import project as tm21_project
from ledrig.inputs.lives import read_lives
from ledrig.inputs.paths import read_paths

__all__ = [
    "Bounded",
    "DegradationPath",
    "NoEstimate",
    "Sample",
    "fit_accelerated",
    "fit_life",
    "fit_spread",
    "project_paths",
    "read_lives",
    "read_paths",
    "tm21_fit",
    "tm21_mean",
    "tm21_project",
]
