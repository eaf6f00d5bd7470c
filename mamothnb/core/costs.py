"""How long work takes, and how long it may take. Every timing constant of the package stands here.

The rates were measured on two cores of about 60 GFLOP/s in all. They only choose between methods and refuse
hopeless work, so a factor of a few does no harm. All are in seconds.
"""

from dataclasses import dataclass

# What one unit of work takes.

#: Any call into NumPy or SciPy, however small its arrays.
CALL = 1e-5
#: Reading one stored entry, and computing one entry of a multinomial column.
STORED_ENTRY, MULTINOMIAL_ENTRY = 3e-9, 5e-9
#: One entry's share of a product with a vector.
DENSE_PRODUCT_ENTRY, SPARSE_PRODUCT_ENTRY = 5e-10, 2e-9
#: Going through the stored entries of a sparse matrix takes as long as this many products.
SPARSE_SCAN_PRODUCTS = 10
#: One multiplication and addition in a product of two matrices.
DENSE_MULTIPLY_ADD, SPARSE_MULTIPLY_ADD = 1 / 3e10, 5e-9
#: One genotype of one state, in the life cycle; and one state's share of a matrix-free product.
LIFE_CYCLE_GENOTYPE, MATRIX_FREE_STATE = 2e-7, 2e-7
#: One step of a simulation, and each run's further share of it.
SIMULATION_STEP, SIMULATION_RUN = 2e-5, 1e-7
#: Dijkstra's search, for each edge and for each state; and one comparison of Floyd and Warshall's.
SEARCH_EDGE, SEARCH_STATE, RELAXATION = 2e-8, 6e-7, 2e-9
#: Ranking one entry of a column, for sparsifying.
RANKED_ENTRY = 2e-8
#: GTH elimination, for each state and for the cube of their number; and an entry's share of a sparse round.
GTH_STATE, GTH_CUBE, SPARSE_GTH_ENTRY = 3e-5, 1 / 7e10, 1e-7
#: A sparse LU factorisation, for each state and for the cube of the graph's width.
SPARSE_LU_STATE, SPARSE_LU_SEPARATOR = 2e-6, 6e-9
#: On a lattice, sparse GTH elimination takes this many times as long as that.
SPARSE_GTH_SLOWDOWN = 30
#: A Krylov solve takes about as long as this many products.
SOLVE_PRODUCTS = 40
#: All eigenvalues of a dense matrix, for the cube of its size.
EIGENVALUES_CUBE = 6e-10

# How long it is worth waiting.

#: A chain's summary counts its density only if that is quicker than this.
SUMMARY_WAIT = 0.5
#: A profile of densities that would take longer is estimated from a sample of columns.
PROFILE_WAIT = 1.5
#: A wait for other workers looks out for the keyboard this often.
INTERRUPT_WAIT = 0.5
#: Progress is shown from this long after the start.
PROGRESS_DELAY = 2.0
#: Work that takes less than this is not worth avoiding.
BRIEF_WAIT = 0.3
#: Dense and sparse elimination get every entry right, and so go first if they take no longer than this.
ELIMINATION_WAIT, SPARSE_WAIT = 30.0, 3.0
#: Exact rows replace a noisy product, and plain steps an extrapolation, if they take no longer than this.
EXACT_WAIT = 5.0
#: An iteration that has no natural end, or work that cannot be interrupted, gets about this long.
SOLVE_WAIT = 40.0


@dataclass(frozen=True)
class Cost:
    """The rough times of a matrix's operations."""

    #: Getting one entry as part of a block.
    entry: float
    #: Looking at every entry once.
    scan: float
    #: Multiplying a vector.
    product: float
    #: Finding the diagonal and the probabilities of leaving.
    diagonal: float
    #: Counting the possible transitions.
    density: float
    #: Whether products are so much cheaper than elimination that Krylov solves come first.
    prefers_krylov: bool = False

    @classmethod
    def by_entries(cls, size: int, entry: float) -> "Cost":
        """The cost of a matrix that does everything by going through its entries."""
        scan = entry * size**2
        return cls(entry, scan, product=scan, diagonal=scan, density=scan)
