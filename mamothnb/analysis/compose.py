"""Chains that take turns, such as the seasons of a year."""

import numpy as np
from scipy import sparse

from mamothnb.core.chain import MarkovChain, assemble, require_chain
from mamothnb.core.errors import InputError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.product import multiply
from mamothnb.core.matrices.stored import SparseMatrix


def compose(first: MarkovChain, *others: MarkovChain) -> MarkovChain:
    """One step of each chain in turn, as one step.

    The result sees the population just before the step of `first`. To see it in another season, begin with
    that one.

    Parameters
    ----------
    first : MarkovChain
        The chain that acts first. The result has its order of states.
    *others : MarkovChain
        The chains that follow. They have the same states, which are matched by label.

    Returns
    -------
    MarkovChain
        The product. Of large models it is computed on demand. If all chains are models of one kind, functions
        such as `fis_distribution` and `fixation_time` work on it too.

    Raises
    ------
    InputError
        If a chain has a state that another lacks.

    See Also
    --------
    power : Several steps of one chain.
    evolve_through : A distribution through epochs that do not repeat.

    Examples
    --------
    >>> summer = mm.MarkovChain([[0.6, 0.4], [0, 1]], ["bare", "grass"])
    >>> winter = mm.MarkovChain([[1, 0], [0.25, 0.75]], ["bare", "grass"])
    >>> mm.p_from(mm.compose(summer, winter), "bare").round(2).to_dict()
    {'bare': 0.7, 'grass': 0.3}
    """
    if isinstance(first, list | tuple):
        raise InputError(
            "Pass the chains one by one, as in mm.compose(spring, summer) or mm.compose(*seasons)."
        )
    for chain in (first, *others):
        require_chain(chain)
    if not others:
        return first
    factors = [first.matrix]
    for number, chain in enumerate(others, start=2):
        factors += _in_order_of(first, chain, number)
    kinds = {chain.model and chain.model.name for chain in (first, *others)}
    step = {"function": "compose", "followed_by": ", ".join(map(_describe, others))}
    model = first.model if len(kinds) == 1 else None
    return assemble(multiply(factors), first.space, model=model, history=(*first.history, step))


def _in_order_of(first: MarkovChain, chain: MarkovChain, number: int) -> list[Matrix]:
    """The chain's matrix, between two permutations if its states are in another order."""
    if chain.space is first.space or (
        len(chain) == len(first) and chain.space.index.equals(first.space.index)
    ):
        return [chain.matrix]
    ours, theirs = (each.space.index.to_flat_index() for each in (first, chain))
    for labels, others, has, lacks in ((ours, theirs, 1, number), (theirs, ours, number, 1)):
        if len(extra := labels[~labels.isin(others)]):
            raise InputError(
                f"Chain {has} has the state {extra[:1].tolist()[0]!r}, and chain {lacks} does not. Give all "
                "chains the same states; one that does not occur in a season may simply stay as it is."
            )
    size = len(first)
    there = sparse.csc_array((np.ones(size), (theirs.get_indexer(ours), np.arange(size))))
    return [SparseMatrix(there), chain.matrix, SparseMatrix(sparse.csc_array(there.T))]


def _describe(chain: MarkovChain) -> str:
    origin = "a chain" if chain.model is None else repr(chain.model)
    return " then ".join([origin, *(step.as_call() for step in chain.history)])
