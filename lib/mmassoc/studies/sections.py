"""Each claim of the paper, in our words and in the paper's order, with the measurement behind it.

Two tables have a row for each case, which is one channel at one R_max. `totals[column, scheme]` is
a column of a sweep, and `audited[column]` comes from `audit`. To add a claim, yield one more
finding from a rule of `verdicts`. A new function of findings must be listed in `claims.claims`.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
import pandas as pd

from mmassoc import paper
from mmassoc.schemes import solve
from mmassoc.studies import as_printed, examples, tradeoff
from mmassoc.studies.audit import COLUMN_OF_INTERIOR_ZERO, SAME_RATE_GBPS, dearest_user_chains
from mmassoc.studies.verdicts import Finding, always, count, interval, misprint, more, sometimes

_REDUCTIONS = 20


def _lead(totals: pd.DataFrame, column: str, scheme: str, over: str) -> pd.Series:
    """One scheme's total less another's, case by case."""
    return totals[column, scheme] - totals[column, over]


def interference(totals: pd.DataFrame) -> Iterator[Finding]:
    claim = "Interference is negligible (an assumption; here: it costs under one user)"
    lost = interval(totals["satisfied", "optimal"] - totals["satisfied_sinr", "optimal"])
    measured = f"under SINR, optimal loses {lost} satisfied users"
    if lost.is_above(1):
        yield Finding(claim, measured, verdict="fails", main=True, size=f"by {lost.mean:.1f} users")
    else:
        yield Finding(claim, measured, "holds" if lost.is_below(1) else "undecided", main=True)


def price_of_a_chain(audited: pd.DataFrame) -> Iterator[Finding]:
    """The claims on λ2 in (5), whose objective is users - λ2 × chains."""
    for claim, cases in {
        "λ2 = 1 can miss the most users": audited["weight_1_loses"],
        "λ2 = 1/N can miss the most users": audited["weight_1_over_n_may_lose"],
        "λ2 = 0 can spend more chains than needed": audited["weight_0_may_waste"],
    }.items():
        yield sometimes(claim, seen=cases.any(), measured=f"seen in {count(cases)}")

    users = tradeoff.most_users(examples.costly_user())
    chains = dearest_user_chains(users)
    too_dear = audited["user_costs_over_n"]
    yield always(
        "The curve's slopes are 1, 1/2, ..., 1/N or 0",
        broken_in=too_dear,
        broken_by_example=chains > 2,
        measured=f"example with N = 2: one more user costs {chains} chains; "
        f"more than N in {count(too_dear)}",
    )

    served = users[tradeoff.best_budgets(users, lambda_2=1 / 3)].max()
    misses = audited["weight_6_may_lose"]
    yield always(
        "Any λ2 between 0 and 1/N gives the most users",
        broken_in=misses,
        broken_by_example=served < users[-1],
        measured=f"example: λ2 = 1/3 serves {served} where {users[-1]} fit; "
        f"an optimum misses a user in {count(misses)}",
    )


def objective(totals: pd.DataFrame, audited: pd.DataFrame) -> Iterator[Finding]:
    """The claims on (6) and (8). `lexicographic` does exactly what (8) is meant to do."""
    yield _ties_in_6()
    yield _undivided_capacity_in_8()

    users_missed = _lead(totals, "step1_users", "lexicographic", over="optimal")
    wastes_chains = totals["step1_chains", "optimal"] > totals["step1_chains", "lexicographic"]
    falls_short = (users_missed > 0) | wastes_chains
    users = solve(examples.costly_user(), "optimal").summary()["step1_users"]
    most = solve(examples.costly_user(), "lexicographic").summary()["step1_users"]
    yield always(
        "(8) serves the most users on the fewest chains",
        broken_in=falls_short,
        broken_by_example=users < most,
        measured=f"example: {users} users where {most} fit; "
        f"it falls short in {count(falls_short)}, "
        f"and the most users that it misses in one case is {users_missed.max():.0f}",
        main=True,
    )

    lost_gbps = _lead(totals, "step1_rate_gbps", "lexicographic", over="optimal")
    lost_gbps = lost_gbps[~falls_short]
    pair = examples.one_chain_two_users()
    rate_gbps = solve(pair, "optimal").summary()["step1_rate_gbps"]
    most_gbps = solve(pair, "lexicographic").summary()["step1_rate_gbps"]
    yield always(
        "(8) then maximises the sum rate",
        broken_in=lost_gbps > SAME_RATE_GBPS,
        broken_by_example=rate_gbps < most_gbps,
        measured=f"example: {rate_gbps:g} Gbps where {most_gbps:g} is possible; "
        f"drops lose {interval(lost_gbps)} Gbps",
    )

    satisfies_late = totals["satisfied", "optimal"] > totals["step1_users", "optimal"]
    yield always(
        "After (8), no further user can be satisfied",
        broken_in=satisfies_late,
        measured=f"Step 2 satisfies someone in {count(satisfies_late)}",
    )

    differs = audited["differs_from_max_sum_rate"]
    yield always(
        "If Step 1 serves nobody, the result is max-sum-rate",
        broken_in=differs,
        measured=f"with demands out of reach, the rates differ in {count(differs)}",
    )


def _ties_in_6() -> Finding:
    pair = examples.one_chain_two_users()
    model = paper.step1_model(pair, lambda_2=1 / (pair.ue_chains + 1))
    slow = model.solve([model.z[0] == 1])
    fast = model.solve([model.z[1] == 1])
    tied = slow.bound == fast.bound
    return sometimes(
        "(6) need not maximise the sum rate",
        seen=tied,
        measured=f"example: answers of {slow.rate_gbps.sum():g} and {fast.rate_gbps.sum():g} Gbps "
        f"{'tie' if tied else 'differ'} in (6)",
    )


def _undivided_capacity_in_8() -> Finding:
    rivals = examples.weak_and_hungry_users()
    model = paper.step1_model(rivals)
    link_cost = 1 / (rivals.ue_chains + 1 + rivals.capacity_gbps)
    model.objective = cp.Maximize(cp.sum(model.z) - link_cost @ model.x)
    chains = model.solve().summary()["step1_chains"]
    fewest = solve(rivals, "lexicographic").summary()["step1_chains"]
    return sometimes(
        "With c in place of c/r, (8) could waste chains",
        seen=chains > fewest,
        measured=f"example: it takes {chains} chains where {fewest} is enough",
    )


def hardness(totals: pd.DataFrame, audited: pd.DataFrame) -> Iterator[Finding]:
    disagreements = 0
    for seed in range(_REDUCTIONS):
        network, has_a_matching = examples.target_sums(seed)
        disagreements += solve(network, "optimal").satisfied.all() != has_a_matching
    yield Finding(
        "(8) is NP-hard",
        measured="this rests on a reduction from numerical matching with target sums "
        "(docs/paper.md); as a check of that construction, "
        f"{disagreements} of {_REDUCTIONS} examples disagree",
        verdict="undecided" if disagreements else "holds",
    )

    easy = audited["assignment_is_optimal"]
    yield Finding(
        "(9) is NP-hard",
        measured=f"it is an assignment problem: a polynomial solver is optimal in {count(easy)}",
        verdict="fails" if easy.all() else "undecided",
    )

    proven = totals["status", "optimal"] == "optimal"
    yield Finding(
        "Even small networks are too costly to solve exactly",
        measured=f"the optimum of (8) is proven in {count(proven)} while this notebook runs",
        verdict="fails" if proven.all() else "undecided",
    )


def heuristic(totals: pd.DataFrame, audited: pd.DataFrame) -> Iterator[Finding]:
    """The claims on the relaxation (10), Algorithm 1 and Theorem 1."""
    fractional = audited["relaxation_fractional"]
    yield sometimes(
        "The solution of (10) can be fractional",
        seen=fractional.any(),
        measured=f"seen in {count(fractional)}",
    )

    infeasible = audited["halves_infeasible"]
    users_lost = audited["halves_users_lost"]
    yield sometimes(
        "Rounding at 0.5 can be infeasible or serve few users",
        seen=infeasible.any() or (users_lost > 0).any(),
        measured=f"infeasible in {count(infeasible)}; {interval(users_lost)} users lost",
    )

    prose_breaks = audited["prose_infeasible"]
    yield always(
        "Algorithm 1 gives a feasible association",
        broken_in=prose_breaks,
        measured=f"read as its prose has it, it reuses a chain in {count(prose_breaks)}; "
        "a small repair fixes that",
        main=True,
    )

    listing_breaks = audited["printed_infeasible"]
    yield misprint(
        "Its listing may pick u* among all users",
        broken_in=listing_breaks & ~prose_breaks,
        measured=f"the prose says otherwise; the listing breaks (5) in {count(listing_breaks)}",
    )

    yield from _help_from_the_lp(totals, audited)
    more_users = _lead(totals, "step1_users", "optimal", over="proposed")
    more_chains = _lead(totals, "step1_chains", "optimal", over="proposed")
    yield more("Algorithm 1 serves fewer users in Step 1 than (8)", more_users)
    yield more("Algorithm 1 leaves more chains for Step 2", more_chains, unit="chains")

    not_integral = audited["step2_not_integral"]
    yield always(
        "Theorem 1: the relaxation of (9) has an integral optimum",
        broken_in=not_integral,
        measured=f"the relaxation's vertex is fractional in {count(not_integral)}",
        main=True,
    )


def _help_from_the_lp(totals: pd.DataFrame, audited: pd.DataFrame) -> Iterator[Finding]:
    from_vertex = totals["step1_users", "proposed"]
    without_lp = totals["step1_users", "greedy"]
    yield more(
        "The LP helps the rounding (implied), if it ends on a vertex",
        difference=from_vertex - without_lp,
        measured=f"Step 1 serves {from_vertex.mean():.1f} users from HiGHS's vertex, "
        f"and {without_lp.mean():.1f} with no LP",
    )

    from_interior = audited[list(COLUMN_OF_INTERIOR_ZERO.values())]
    at_best_threshold = from_interior[from_interior.mean().idxmax()]
    means = ", ".join(f"{users:.1f}" for users in from_interior.mean())
    thresholds = ", ".join(f"{zero:g}" for zero in COLUMN_OF_INTERIOR_ZERO)
    yield more(
        "The LP helps the rounding (implied), if it ends on an interior point",
        difference=at_best_threshold - without_lp,
        measured=f"Step 1 serves {means} users from Clarabel's x above {thresholds}; "
        "a threshold of 0 keeps nearly every link, as if there were no LP",
    )


def rankings(totals: pd.DataFrame, audited: pd.DataFrame) -> Iterator[Finding]:
    several_minus_one = audited["step2_several_minus_one"]
    yield more("Step 2 gives more users several chains than one", several_minus_one)

    for high, low in ("optimal", "proposed"), ("proposed", "max-sum-rate"), ("proposed", "max-snr"):
        claim = f"{high} satisfies more users than {low}, after both steps"
        yield more(claim, _lead(totals, "satisfied", high, over=low), main=low != "max-snr")
    for low in "max-sum-rate", "max-snr":
        claim = f"proposed associates more users than {low}"
        yield more(claim, _lead(totals, "associated", "proposed", over=low))
    by_rate = ("max-sum-rate", "max-snr"), ("max-sum-rate", "proposed"), ("proposed", "optimal")
    for high, low in by_rate:
        lead_gbps = _lead(totals, "sum_rate_gbps", high, over=low)
        yield more(f"{high} carries more than {low}", lead_gbps, unit="Gbps", main=low != "max-snr")

    # A baseline has no Step 1, so all of its satisfied users count.
    for high, low, users_of_low in (
        ("optimal", "proposed", totals["step1_users", "proposed"]),
        ("proposed", "max-sum-rate", totals["satisfied", "max-sum-rate"]),
    ):
        claim = f"{high} satisfies more users than {low}, after Step 1 as the paper counts"
        yield more(claim, totals["step1_users", high] - users_of_low, main=True)


def growing_demands(totals: pd.DataFrame) -> Iterator[Finding]:
    rate_gbps = pd.DataFrame(totals["sum_rate_gbps"], dtype=float)
    r_max_gbps = rate_gbps.index.unique("r_max_gbps")
    low, high = r_max_gbps.min(), r_max_gbps.max()
    for scheme in "optimal", "proposed":
        at_high = rate_gbps[scheme].loc[[high]]  # The list keeps R_max in the index, for `more`.
        yield more(
            f"The sum rate of {scheme} rises as Step 1 serves fewer",
            difference=at_high - rate_gbps[scheme].loc[low],
            unit=f"Gbps from R_max = {low:g} to {high:g}",
        )

    spread_gbps = rate_gbps[["max-sum-rate", "max-snr"]].groupby("run").agg(np.ptp)
    changes = spread_gbps.max(axis=1) > 1e-9
    yield always(
        "The baselines' sum rates do not depend on R_max",
        broken_in=changes,
        measured=f"they change in {changes.sum()} of {len(changes)} runs",
    )


def appendix(audited: pd.DataFrame) -> Iterator[Finding]:
    uneven = examples.uneven_links()
    flow_gbps = as_printed.appendix_rate_gbps(uneven)
    most_gbps = solve(uneven, "max-sum-rate").rate_gbps.sum()
    lost_gbps = audited["appendix_lost_gbps"]
    yield always(
        "The flow with cost 1/(1+c) maximises the sum rate",
        broken_in=lost_gbps > 0,
        broken_by_example=flow_gbps < most_gbps - SAME_RATE_GBPS,
        measured=f"example: {flow_gbps:g} Gbps where {most_gbps:g} is possible; "
        f"it loses in {count(lost_gbps > 0)}, {interval(1000 * lost_gbps)} Mbps on average",
    )

    is_stuck = np.isnan(as_printed.appendix_rate_gbps(examples.spare_bs_chain()))
    yield always(
        "The stated supply can always flow",
        broken_in=lost_gbps.isna(),
        broken_by_example=is_stuck,
        measured=f"example: 3 BS chains for 2 UE chains {'cannot' if is_stuck else 'can'} flow; "
        f"stuck in {count(lost_gbps.isna())}",
    )

    lost_by_maximum_gbps = audited["maximum_lost_gbps"]
    yield misprint(
        "(11), printed as a maximum, solves Step 2",
        broken_in=lost_by_maximum_gbps > 0,
        measured=f"read literally it loses {interval(lost_by_maximum_gbps)} Gbps; "
        "a minimum is meant",
    )


def our_comparisons(totals: pd.DataFrame) -> Iterator[Finding]:
    """Where the lead of the paper's scheme comes from, and whether it survives interference."""
    if ("satisfied", "single-link") in totals:
        for high, low in ("proposed", "single-link"), ("single-link", "max-sum-rate"):
            claim = f"{high} satisfies more users than {low}"
            yield more(claim, _lead(totals, "satisfied", high, over=low), main=True)
    lead = _lead(totals, "satisfied_sinr", "proposed", over="max-sum-rate")
    for r_max, lead_at_r_max in lead.groupby("r_max_gbps"):
        claim = f"Under SINR at R_max = {r_max:g}, proposed satisfies more users than max-sum-rate"
        yield more(claim, lead_at_r_max)
