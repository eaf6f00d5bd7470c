import numpy as np
import pytest

from mamothnb.analysis.routes.pathways import dominant_pathways
from mamothnb.core.matrices.base import Edges

#: Three routes from 0 to 3, and a far stronger circle through 1.
ROUTES = {(0, 1): 7, (1, 3): 5, (0, 2): 3, (1, 2): 2, (2, 3): 5}
FLUXES = ROUTES | {(1, 4): 90, (4, 5): 90, (5, 1): 90}


@pytest.mark.parametrize(
    ("target", "count", "expected"),
    [
        (3, 1, {(0, 1): 5, (1, 3): 5}),
        (3, 2, {(0, 1): 5, (1, 3): 5, (0, 2): 3, (2, 3): 3}),
        (3, 9, ROUTES),
        (6, 9, {}),
    ],
)
def test_the_strongest_routes_come_first_and_circles_never(target, count, expected):
    edges = Edges(*np.array(list(FLUXES)).T, np.array(list(FLUXES.values()), float))
    found = dominant_pathways(edges, 0, target, count)
    assert {(start, end): flux for start, end, flux in zip(*found, strict=True)} == expected
