"""What a user would write in SciPy for a one-stage game. Arrays are [type, row, column]."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from benchmarks.peers.solvers import GAP


def zero_sum_matrix(gains: Any) -> float:
    rows, columns = gains.shape
    bounds = [(0, None)] * rows + [(None, None)]
    cost, mix = np.r_[np.zeros(rows), -1], [np.r_[np.ones(rows), 0]]
    return -linprog(
        cost, np.c_[-gains.T, np.ones(columns)], np.zeros(columns), mix, [1], bounds
    ).fun


def lp_for_each_reply(gains: Any, pays: Any) -> float:
    """Conitzer and Sandholm (2006), skipping the replies whose best cell cannot win."""
    (rows, columns), best = gains.shape, -np.inf
    for b in np.argsort(-gains.max(axis=0)):
        if gains[:, b].max() > best:
            obey = (pays - pays[:, [b]]).T
            found = linprog(-gains[:, b], obey, np.zeros(columns), np.ones((1, rows)), [1])
            best = max(best, -found.fun) if found.status == 0 else best
    return float(best)


def milp_for_types(gains: Any, pays: Any, prior: Any, cap: float) -> float | None:
    """Casorrán et al. (2019). The columns are z[type, reply, row], x[row] and y[type, reply]."""
    types, rows, replies = gains.shape
    obey = sparse.block_diag([(pay[:, [b]] - pay).T for pay in pays for b in range(replies)])
    mix = sparse.kron(sparse.eye(types), sparse.kron(np.ones((1, replies)), sparse.eye(rows)))
    reply = sparse.kron(sparse.eye(types * replies), np.ones((1, rows)))
    matrix = sparse.bmat(
        [
            [obey, None, None],
            [mix, -sparse.kron(np.ones((types, 1)), sparse.eye(rows)), None],
            [reply, None, -sparse.eye(types * replies)],
            [None, np.ones((1, rows)), None],
        ]
    )
    low = np.r_[np.zeros(matrix.shape[0] - 1), 1]
    high = np.r_[np.full(obey.shape[0], np.inf), low[obey.shape[0] :]]
    gain = (prior[:, None, None] * gains.transpose(0, 2, 1)).ravel()
    found = milp(
        np.r_[-gain, np.zeros(rows + types * replies)],
        constraints=LinearConstraint(matrix, low, high),
        integrality=np.r_[np.zeros(len(gain) + rows), np.ones(types * replies)],
        bounds=Bounds(0, 1),
        options={"time_limit": cap, "mip_rel_gap": GAP},
    )
    return -found.fun if found.status == 0 else None
