"""The analyses, for scripts. Each returns a frozen result, or a `NoEstimate` with the reason."""

from analysis import life_models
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
from analysis.uncertainty.calibration import calibrate
from analysis.uncertainty.inputs import Inputs, Variable
from analysis.uncertainty.propagation import propagate
from ledrig.inputs.lives import read_lives
from ledrig.inputs.paths import read_paths

__all__ = [
    "Bounded",
    "DegradationPath",
    "Inputs",
    "NoEstimate",
    "Sample",
    "Variable",
    "calibrate",
    "fit_accelerated",
    "fit_life",
    "fit_spread",
    "life_models",
    "project_paths",
    "propagate",
    "read_lives",
    "read_paths",
    "tm21_fit",
    "tm21_mean",
    "tm21_project",
]
