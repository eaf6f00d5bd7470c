"""F_IS in classes of equal width, so that distributions can be drawn and compared class by class."""

import numpy as np
import pandas as pd

from mamothnb.analysis.time_course import Classes
from mamothnb.core.arrays import Floats

#: Classes from 0 to 1. They are centred on multiples of their width, so -1, 0 and 1 each have their own.
CLASSES_PER_UNIT = 20


def fis_classes(values: Floats, per_unit: int = CLASSES_PER_UNIT) -> Classes:
    """The class of each value of F_IS, of which NaN has none. A value on a border goes to the higher."""
    # F_IS is a ratio of small whole numbers, so it can lie on a border and be rounded to either side.
    classes = np.floor(values * per_unit + 0.5 + 1e-11) + per_unit
    centres = pd.Index(np.arange(-per_unit, per_unit + 1) / per_unit, name="fis")
    return Classes(np.nan_to_num(classes, nan=-1).astype(int), centres, np.nan_to_num(values))


def binned(distribution: pd.Series, per_unit: int = CLASSES_PER_UNIT) -> pd.Series:
    """What `fis_distribution` gives, summed in classes that are by default 0.05 wide.

    Examples
    --------
    >>> binned(pd.Series([0.5, 0.3, 0.2], [-0.02, 0.02, 0.025])).loc[-0.05:0.05].to_dict()
    {-0.05: 0.0, 0.0: 0.8, 0.05: 0.2}
    """
    classes = fis_classes(distribution.index.to_numpy(), per_unit)
    masses = np.bincount(classes.of_state, distribution.to_numpy(), len(classes.index))
    return pd.Series(masses, classes.index, name="probability")
