"""The one data type that every function takes."""

from __future__ import annotations

import html
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError
from mamothnb.core.graphs import require_graph, to_digraph
from mamothnb.core.history import Step
from mamothnb.core.limits import format_bytes
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.rates import matrix_of_rates
from mamothnb.core.matrices.virtual import ColumnMatrix
from mamothnb.core.model import Model
from mamothnb.core.observations import Observations
from mamothnb.core.runtime import costs
from mamothnb.core.states import LabelledStates, StateSpace
from mamothnb.core.types import Orientation
from mamothnb.core.validation.conversion import MatrixLike
from mamothnb.core.validation.stochastic import standardize

if TYPE_CHECKING:
    import networkx as nx

Result = TypeVar("Result")
ORIENTATIONS = ("columns", "rows")


class MarkovChain:
    """A finite Markov chain with labelled states. It never changes, and remembers costly results.

    Parameters
    ----------
    matrix : array, nested lists, scipy.sparse matrix, DataFrame or networkx graph
        Transition probabilities, percentages or counts. The chain keeps a copy. A DataFrame is read like a
        file: it may be an edge list, or carry totals.
    states : list, optional
        A label for each state. By default a DataFrame's or graph's own, or else 0, 1, 2, ...
    orientation : {"auto", "columns", "rows"}
        The axis that holds the source state and sums to 1. "auto" takes it only where it is clear.
    normalize : bool
        Divide each state's probabilities by their sum, whatever that is.
    remainder : label, optional
        A new absorbing state, such as "dead", that takes what each state's sum lacks of 1.
    fill_diagonal : bool
        Add what each state's sum lacks of 1 to its probability of staying.

    Raises
    ------
    InputError
        If an entry is no probability or count, the sums do not fit, or the orientation is open.

    Warns
    -----
    GuessWarning
        If something was assumed that the matrix does not prove.
    RepairWarning
        If rounded sums were rescaled, or a state with no exits was made absorbing.

    See Also
    --------
    read : The chain in a file or in pasted text.
    fit : The chain that observed states suggest.

    Examples
    --------
    >>> weather = mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    >>> weather.to_pandas()
    from  dry  wet
    to...
    dry   0.9  0.5
    wet   0.1  0.5

    What the columns of a survival matrix lack is death.

    >>> life = mm.MarkovChain([[0.2, 0], [0.3, 0.9]], ["young", "adult"], remainder="dead")
    >>> mm.hitting_time(life, "dead").round(2).to_dict()
    {'young': 5.0, 'adult': 10.0, 'dead': 0.0}
    """

    matrix: Matrix
    space: StateSpace
    model: Model | None
    #: What was done to the original chain: {"function": "power", "steps": 3}, or the like for "sparsify".
    history: tuple[Step, ...]
    #: The axis that held the source states in the matrix given, if one was.
    orientation: str | None
    #: The data that `mm.fit` made the chain from, if it did.
    observations: Observations | None = None
    #: What was "read" from where, "left out" and "guessed", if the chain came from a table.
    provenance: Mapping[str, str] = {}
    _cache: dict[Hashable, Any]

    def __init__(
        self,
        matrix: MatrixLike,
        states: Iterable[Hashable] | None = None,
        *,
        orientation: Orientation = "auto",
        normalize: bool = False,
        remainder: Hashable = None,
        fill_diagonal: bool = False,
    ) -> None:
        stored, space, axis, notes = standardize(
            matrix, states, orientation, normalize, remainder, fill_diagonal
        )
        self.__dict__.update(assemble(stored, space, orientation=axis).__dict__, provenance=notes)

    @classmethod
    def from_columns(cls, states: Iterable[Hashable], column: Callable[[Any], Any]) -> MarkovChain:
        """A virtual chain: ``column(state)`` gives the probabilities from it, in the order of `states`.

        Parameters
        ----------
        states : list
            A label for each state.
        column : function
            Takes a state's label. It is called whenever the column is needed, so nothing is stored.

        Returns
        -------
        MarkovChain
            A chain whose matrix is computed on demand.

        See Also
        --------
        mamothnb.sparsify : A stored approximation of such a chain.

        Examples
        --------
        >>> ring = mm.MarkovChain.from_columns(range(3), lambda state: np.roll([0.5, 0.5, 0], state))
        >>> mm.p_from(ring, 2).tolist()
        [0.5, 0.0, 0.5]
        """
        space = LabelledStates(states)
        return assemble(ColumnMatrix(space, column), space)

    @classmethod
    def from_rates(
        cls,
        rates: ArrayLike | pd.DataFrame | sparse.sparray,
        states: Iterable[Hashable] | None = None,
        *,
        dt: float = 1.0,
        orientation: Orientation = "auto",
    ) -> MarkovChain:
        """A process in continuous time, as it is seen every `dt`: the matrix exp(dt Q).

        Parameters
        ----------
        rates : array, nested lists, scipy.sparse matrix or DataFrame
            The generator Q. Its diagonal holds minus each state's total rate, or only zeros.
        states : list, optional
            A label for each state. By default a DataFrame's own, or else 0, 1, 2, ...
        dt : float
            The length of a step, in the rates' unit of time.
        orientation : {"auto", "columns", "rows"}
            The axis that holds the source state and sums to 0. "auto" takes it only where it is clear.

        Returns
        -------
        MarkovChain
            A dense chain, whose times count steps of `dt`.

        Raises
        ------
        InputError
            If a rate is negative, the diagonal does not balance the rates, or the orientation is open.

        See Also
        --------
        mamothnb.power : The same chain over a longer or shorter step.

        Examples
        --------
        >>> decay = mm.MarkovChain.from_rates([[-0.1, 0.1], [0, 0]], ["alive", "dead"], dt=5)
        >>> mm.p_from(decay, "alive").round(4).to_dict()
        {'alive': 0.6065, 'dead': 0.3935}
        """
        matrix, space, axis = matrix_of_rates(rates, states, dt, orientation)
        return assemble(matrix, space, orientation=axis)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A MarkovChain cannot be changed; make a new one instead of setting {name!r}.")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_cache": {}}

    def __len__(self) -> int:
        return self.space.size

    @property
    def states(self) -> pd.Index:
        """The labels of the states, in order."""
        return self.space.index.copy()

    @property
    def density(self) -> float:
        """The share of all transitions that are possible, even if too improbable for a float."""
        return cached(self, "density", self.matrix.density)

    @property
    def nbytes(self) -> int:
        """The bytes that the stored matrix takes: 0 for a virtual one."""
        return self.matrix.nbytes

    @property
    def counts(self) -> pd.DataFrame | None:
        """How often each transition was observed, laid out like `to_pandas`; None unless from `mm.fit`."""
        return None if self.observations is None else self.observations.table(self.space)

    @property
    def log_likelihood(self) -> float | None:
        """The log-probability of the observations, given each run's first; None unless from `mm.fit`."""
        return None if self.observations is None else self.observations.log_likelihood

    @property
    def operator(self) -> LinearOperator:
        """The left-stochastic matrix as a SciPy operator: ``chain.operator @ distribution`` is one step."""

        def applying(product: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
            def apply(vector: Floats) -> Floats:
                if np.iscomplexobj(vector):
                    return apply(vector.real) + 1j * apply(vector.imag)
                return product(np.asarray(vector, dtype=float).ravel())

            return apply

        forward, backward = applying(self.matrix.forward), applying(self.matrix.backward)
        return LinearOperator((len(self), len(self)), matvec=forward, rmatvec=backward, dtype=float)

    def to_numpy(self, orientation: str = "columns") -> Floats:
        """The matrix as a new array, whose `orientation` axis holds the source states.

        Parameters
        ----------
        orientation : {"columns", "rows"}
            The axis that holds the source states.

        Returns
        -------
        numpy.ndarray
            The probabilities, in the order of `states`.

        Raises
        ------
        TooLargeError
            If it would not fit in memory.

        See Also
        --------
        to_pandas : The same with labels.

        Examples
        --------
        >>> mm.wright_fisher(1).to_numpy("rows")[1].round(2).tolist()
        [0.25, 0.5, 0.25]
        """
        by_rows = one_of("orientation", orientation, ORIENTATIONS) == "rows"
        return self.matrix.dense().T if by_rows else self.matrix.dense()

    def to_scipy(self, orientation: str = "columns") -> sparse.sparray:
        """The matrix as a new sparse array.

        Parameters
        ----------
        orientation : {"columns", "rows"}
            The axis that holds the source states.

        Returns
        -------
        scipy.sparse.sparray
            The probabilities that are not 0.

        See Also
        --------
        to_numpy : The same as a dense array.

        Examples
        --------
        >>> mm.wright_fisher(1).to_scipy().nnz
        5
        """
        by_rows = one_of("orientation", orientation, ORIENTATIONS) == "rows"
        return self.matrix.sparse().T if by_rows else self.matrix.sparse()

    def to_pandas(self, orientation: str = "columns") -> pd.DataFrame:
        """The matrix as a table whose axes are named "from" and "to".

        Parameters
        ----------
        orientation : {"columns", "rows"}
            The axis that holds the source states.

        Returns
        -------
        pandas.DataFrame
            The probabilities, with the states along both axes.

        See Also
        --------
        mamothnb.write : Save it for other programs.

        Examples
        --------
        >>> mm.wright_fisher(1).to_pandas("rows").index.name
        'from'
        """
        values = self.to_numpy(orientation)
        labels = self.states.to_flat_index()
        down, across = ("to", "from") if orientation == "columns" else ("from", "to")
        return pd.DataFrame(values, index=labels.rename(down), columns=labels.rename(across), copy=False)

    def to_networkx(self) -> nx.DiGraph:
        """All transitions, as edges that carry their `probability`.

        Returns
        -------
        networkx.DiGraph
            A node for each state, and an edge for each possible transition.

        Raises
        ------
        TooLargeError
            If it would not fit in memory.

        See Also
        --------
        mamothnb.edges_above : Only the likelier transitions.

        Examples
        --------
        >>> mm.wright_fisher(1).to_networkx().edges[0, 0]
        {'probability': 1.0}
        """
        require_graph(len(self), int(self.density * len(self) ** 2))
        return to_digraph(self.space, self.matrix.above(0))

    def _summary(self) -> dict[str, str]:
        """What a chain displays. It must come at once, however large the chain."""
        matrix = self.matrix
        rows = {"states": f"{len(self):,}", **self.provenance}
        if self.observations is not None:
            rows |= self.observations.summary(self.space)
        if self.model is not None:
            rows["model"] = repr(self.model)
        if self.history:
            rows["then"] = ", ".join(step.as_call() for step in self.history)
        if self.orientation is not None:
            rows["orientation"] = f"{self.orientation} of the input are 'from'"
        held = format_bytes(matrix.nbytes) if matrix.nbytes else "computed on demand"
        rows["storage"] = f"{matrix.storage}, {held}"
        at_hand = "density" in self._cache or matrix.cost.density < costs.SUMMARY_WAIT
        rows["density"] = f"{100 * self.density:.3g}%" if at_hand else "not counted yet"
        rows["size if dense"] = format_bytes(8 * len(self) ** 2)
        return rows

    def __repr__(self) -> str:
        return "\n".join(["MarkovChain", *(f"  {name:<14} {text}" for name, text in self._summary().items())])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>'
            for name, text in self._summary().items()
        )
        return f'<table><tr><th colspan="2" style="text-align:left">MarkovChain</th></tr>{rows}</table>'


def assemble(
    matrix: Matrix,
    space: StateSpace,
    *,
    model: Model | None = None,
    history: tuple[dict[str, Any], ...] = (),
    orientation: str | None = None,
    observations: Observations | None = None,
) -> MarkovChain:
    """A chain from parts that are already known to be valid."""
    chain = object.__new__(MarkovChain)
    chain.__dict__.update(
        matrix=matrix,
        space=space,
        model=model,
        history=tuple(map(Step, history)),
        orientation=orientation,
        observations=observations,
        _cache={},
    )
    return chain


def derive(chain: MarkovChain, matrix: Matrix, function: str, **arguments: Any) -> MarkovChain:
    """A chain with the same states and model and another matrix, made by the named public function."""
    step = {"function": function, **arguments}
    return assemble(
        matrix, chain.space, model=chain.model, history=(*chain.history, step), orientation=chain.orientation
    )


def cached(chain: MarkovChain, key: Hashable, compute: Callable[[], Result]) -> Result:
    """The chain's remembered result for `key`, computed if need be. Hand users only copies of it."""
    if key not in chain._cache:
        chain._cache[key] = compute()
    return chain._cache[key]


def require_chain(chain: Any) -> None:
    """Refuse anything else, such as the bare matrix that a newcomer may pass."""
    if not isinstance(chain, MarkovChain):
        raise InputError(
            f"Expected a MarkovChain, not a {type(chain).__name__}. Make one with mm.MarkovChain(matrix), "
            "mm.read(path) or a model such as mm.stoeckel_masson(20)."
        )


def require_same_states(exact: Any, approximate: Any) -> None:
    """Refuse two chains that cannot be compared state by state."""
    require_chain(exact)
    require_chain(approximate)
    if exact.space is not approximate.space and not (
        len(exact) == len(approximate) and exact.space.index.equals(approximate.space.index)
    ):
        raise InputError(
            f"The chains must have the same states in the same order, and these ({len(exact):,} and "
            f"{len(approximate):,}) differ. Compare a chain with what mm.sparsify makes of it."
        )


def per_state(chain: MarkovChain, values: Floats, name: str, **attrs: Any) -> pd.Series:
    """A copy of the values as the Series that users get."""
    series = pd.Series(values, index=chain.states, name=name, copy=True)
    series.attrs.update(attrs)
    return series
