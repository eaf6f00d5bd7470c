"""How accurate a matrix's products and entries are."""

from dataclasses import dataclass

import numpy as np

from mamothnb.core.arrays import Floats

#: The error of an entry of an interpolated product, relative to the product's largest entry.
INTERPOLATION_ERROR = 1e-11


@dataclass(frozen=True)
class Noise:
    """Where tiny values are noise. Sums of positive terms have none: they are accurate however small."""

    #: The error of a product, summed over its entries, for a vector that sums to 1.
    product_error: float = 1e-15
    #: Whether the tiny entries of products, of the matrix's own columns and of its row sums are noise.
    in_products: bool = False
    in_columns: bool = False
    in_arrivals: bool = False

    def level(self, product: Floats) -> float:
        """The level below which the entries of a product's result are noise."""
        return INTERPOLATION_ERROR * float(np.abs(product).max(initial=0)) if self.in_products else 0.0
