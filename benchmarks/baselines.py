"""What a user could write in an hour, for the benchmark to measure us against."""

import cvxpy as cp
import numpy as np
from scipy.sparse import csc_array

from mmassoc.networks.network import Network
from mmassoc.paper.sums import sums
from mmassoc.schemes import levels
from mmassoc.schemes.bundles.master import Master
from mmassoc.schemes.bundles.tree import MAX_LISTED
from mmassoc.support import highs
from mmassoc.support.deadline import Deadline


def most_users_by_highs(network: Network) -> int:
    """The districts' baseline: all minimal bundles, and pairs per station, in HiGHS's own MIP."""
    master = Master(network, levels.users(network), Deadline())
    bundles = master.within(np.zeros(len(master.upper)), 1.0, MAX_LISTED)
    row, entry = master.entries(bundles)
    used, ones = entry != 0, np.ones(len(bundles))
    matrix = csc_array(
        (entry[used], (row[used], used.nonzero()[0])), (len(master.upper), len(ones))
    )
    solver = highs.loaded(-ones, matrix, (master.lower, master.upper), (0 * ones, ones), ones > 0)
    highs.outcome(solver, highs.run(solver, Deadline()), is_mip=True)
    return round(-solver.getInfo().objective_function_value)


def shared_users_by_cvxpy(network: Network) -> int:
    """The most users under shared time, and then the LP that spends the rest on sum rate."""
    per, c, r = (
        sums(network, np.arange(len(network.links))),
        network.capacity_gbps,
        network.demand_gbps,
    )
    x, z = cp.Variable(len(c), nonneg=True), cp.Variable(len(r), boolean=True)
    chains, rate_gbps = [per.j @ x <= 1, per.i @ x <= 1], per.u @ cp.multiply(c, x)
    cp.Problem(cp.Maximize(cp.sum(z)), [*chains, rate_gbps >= cp.multiply(r, z)]).solve(cp.HIGHS)
    served = z.value > 0.5
    cp.Problem(cp.Maximize(c @ x), [*chains, rate_gbps >= r * served]).solve(cp.HIGHS)
    return int(served.sum())
