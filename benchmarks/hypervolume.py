"""The hypervolume by which fronts of deed10 are compared."""

import moocore
import numpy as np

# The least and the greatest cost and emission, which are scaled to 0 and 1.
BOX = np.array([[2_462_853, 291_816], [2_593_477, 333_629]])


def deed10_hypervolume(objectives: np.ndarray) -> float:
    return moocore.hypervolume((objectives - BOX[0]) / np.ptp(BOX, axis=0), ref=[1.1, 1.1])
