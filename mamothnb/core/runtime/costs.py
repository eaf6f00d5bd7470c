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
#: Tabling one monomial, and taking one target from a task's result to its state.
MONOMIAL, MONOMIAL_TARGET = 1e-9, 1e-8
#: One state's share of a pass over one of the Wright-Fisher matrix's two factors.
FACTOR_STATE = 4e-7
#: The rough cost of keeping one entry, solving with it and comparing it.
KEPT_ENTRY = {"threshold": 1.5e-7, "moments": 3.5e-7, "balanced": 5e-7}
#: Writing one entry, in the formats that spell out all of them.
WRITTEN_ENTRY = {".csv": 1e-6, ".tsv": 1e-6, ".xlsx": 2e-5, ".mtx": 2e-7}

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
#: Plain products keep small probabilities accurate, so they are preferred if they take no longer than this.
PLAIN_PRODUCTS_WAIT = 0.1
#: A product of monomials is cut into tasks of at most about this length, and is not shared below the second.
TASK_LENGTH, SHORTEST_SHARED = 1.5, 0.002
#: Multiplying out a product of dense matrices is always worth this long.
MULTIPLYING_WAIT = 0.2

# The same for the widgets, and the pace of their animations.

#: Edges that nobody asked for may take this many seconds.
UNASKED_EDGES_WAIT = 1
#: A chain opens folded only if one solve is expected to take less than this.
UNASKED_FOLD_WAIT = 5
#: Results that arrive faster than this are drawn together.
REDRAW_WAIT = 0.3
#: A length of time that the user has not chosen must be within this much work.
HORIZON_WAIT = 4
#: A computed matrix is read in full if that takes no longer than this, and otherwise sampled.
EXACT_PICTURE_WAIT = 0.15
#: A sampled picture includes the peak of every column if finding them takes no longer than this.
PEAKS_WAIT = 1.0
#: A view starts no work that is expected to take longer than this many seconds.
VIEW_WAIT = 60
#: Work that ends sooner than this shows no busy sign; and the sign changes no more often.
BUSY_SIGN_DELAY = 0.25
#: How long displaying a widget waits for the picture that is stored with the notebook.
THUMBNAIL_WAIT = 60
#: The first frames differ the most, and stay longer.
FIRST_FRAME, FRAME = 0.6, 0.18
#: The estimated time that a tuner's curves may take in all, and that the present s may take.
CURVE_WAIT, POINT_WAIT = 11, 60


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
    #: Whether one entry takes as long as its whole column.
    whole_columns: bool = False

    @classmethod
    def by_entries(cls, size: int, entry: float) -> "Cost":
        """The cost of a matrix that does everything by going through its entries."""
        scan = entry * size**2
        return cls(entry, scan, product=scan, diagonal=scan, density=scan)
