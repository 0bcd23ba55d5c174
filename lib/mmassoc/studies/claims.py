"""Each finding of the paper, in our words, with the measurement that tests it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mmassoc.networks.network import Network
from mmassoc.paper import objectives
from mmassoc.scenario import Scenario
from mmassoc.schemes import PAPER_SCHEMES, exact, solve
from mmassoc.studies import tradeoff
from mmassoc.support.deadline import Deadline
from mmassoc.support.disk import PathName, atomic

from . import as_printed, examples
from .audit import INTERIOR_ZEROS, audit
from .verdicts import (
    Finding,
    always,
    count,
    interval,
    main,
    misprint,
    more,
    sometimes,
)

SCHEMES = (*PAPER_SCHEMES, "greedy", "lexicographic", "single-link")
Claims = Iterator[tuple[str, Finding]]
_DROP = ["r_max_gbps", "run"]
_REDUCTIONS = 20
_LEGEND = """\
- **holds**: the 95% interval (±) of a paired difference supports it, or nothing spoke against it.
- **fails**: random cases speak against it. The verdict says how often, or by how much.
- **corner case**: a small constructed example breaks it, but no random case did.
- **misprint**: the printed line is wrong, and the paper's own text shows what is meant.
- **undecided**: the cases show neither, or it depends on R_max.

A case is one channel at one R_max. The cases of one channel are not independent, so an interval
counts them as one sample. Section "ours" has comparisons that the paper does not make. N is the
number of chains per user."""


def audits(scenario: Scenario, r_max_gbps: Sequence[float], runs: int, seed: int) -> pd.DataFrame:
    """What the printed forms do on the drops of a sweep, indexed by R_max and run."""
    index = pd.MultiIndex.from_product([r_max_gbps, range(runs)], names=_DROP)
    drops = (replace(scenario, r_max_gbps=r).draw(seed, run) for r, run in index)
    return pd.DataFrame(map(audit, drops), index)


def claims(table: pd.DataFrame, audited: pd.DataFrame) -> pd.DataFrame:
    """A row per claim: section, claim, measured, verdict, whether it is a main finding, and size.

    table: a sweep of SCHEMES over r_max_gbps, with interference=True.  audited: from `audits`.
    """
    wide = table.pivot(index=_DROP, columns="scheme")
    sections = (
        ("II", _model(wide)),
        ("III", _weights(audited)),
        ("III", _objective(wide, audited)),
        ("IV", _algorithm(wide, audited)),
        ("V", _evaluation(wide, audited)),
        ("App.", _appendix(audited)),
        ("ours", _further_checks(wide)),
    )
    rows = [(name, text, *found) for name, part in sections for text, found in part]
    return pd.DataFrame(rows, columns=["section", "claim", "measured", "verdict", "main", "size"])


def save_markdown(verdicts: pd.DataFrame, path: PathName, setting: str) -> None:
    """Write the table of `claims` as a page, the main findings first, under a line of `setting`."""
    lines = ["# The paper's claims, measured", "", setting, "", _LEGEND]
    for title, is_main in ("Main findings", True), ("All other claims", False):
        part = verdicts.loc[
            verdicts["main"] == is_main, ["section", "claim", "verdict", "size", "measured"]
        ]
        if is_main:  # The paper's results come before its assumptions and details.
            part = part.sort_values("section", key=lambda s: s != "V", kind="stable")
        lines += [
            "",
            f"## {title}",
            "",
            "| Section | Claim | Verdict | Measured |",
            "| --- " * 4 + "|",
        ]
        for section, claim, verdict, size, measured in part.to_numpy():
            verdict = f"**{verdict}** {size}".strip()
            lines.append(f"| {section} | {claim} | {verdict} | {measured} |".replace("u*", "u\\*"))
    with atomic(path) as draft:
        draft.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")


def _step1(network: Network, scheme: str, total: str) -> float:
    return solve(network, scheme).summary()[f"step1_{total}"]


def _model(wide: pd.DataFrame) -> Claims:
    lost = wide["satisfied", "optimal"] - wide["satisfied_sinr", "optimal"]
    mean, half = interval(lost)
    text = f"under SINR, optimal loses {mean:.2f} ± {half:.2f} satisfied users"
    verdict = "fails" if mean - half > 1 else "holds" if mean + half < 1 else "undecided"
    yield (
        "Interference is negligible (an assumption; here: it costs under one user)",
        Finding(text, verdict, main=True, size=f"by {mean:.1f} users" * (verdict == "fails")),
    )


def _weights(audited: pd.DataFrame) -> Claims:
    for column, claim in (
        ("weight_1_loses", "λ2 = 1 can miss the most users"),
        ("weight_1_over_n_may_lose", "λ2 = 1/N can miss the most users"),
        ("weight_0_may_waste", "λ2 = 0 can spend more chains than needed"),
    ):
        yield claim, sometimes(audited[column].sum(), f"seen in {count(audited[column])}")

    users = tradeoff.most_users(examples.costly_user())
    chains = np.diff(users.searchsorted(range(users[-1] + 1))).max()
    text = f"example with N = 2: one more user costs {chains} chains; "
    text += f"more than N in {count(steep := audited['user_costs_over_n'])}"
    yield "The curve's slopes are 1, 1/2, ..., 1/N or 0", always(steep, text, chains > 2)

    reached, lost = users[tradeoff.best_budgets(users, 1 / 3)].max(), audited["weight_6_may_lose"]
    text = f"example: λ2 = 1/3 serves {reached} where {users[-1]} fit; "
    text += f"an optimum misses a user in {count(lost)}"
    claim = "Any λ2 between 0 and 1/N gives the most users"
    yield claim, always(lost, text, reached < users[-1])


def _objective(wide: pd.DataFrame, audited: pd.DataFrame) -> Claims:
    pair = examples.one_chain_two_users()
    tied = (
        np.ptp([objectives.weighted(pair, 1 / 3).value(pair, np.array([k])) for k in (0, 2)]) == 0
    )
    slow, fast = pair.capacity_gbps[[0, 2]]
    text = f"example: answers of {slow:g} and {fast:g} Gbps {'tie' if tied else 'differ'} in (6)"
    yield "(6) need not maximise the sum rate", sometimes(int(tied), text)

    rivals = examples.weak_and_hungry_users()
    undivided = objectives.Objective(
        np.ones(rivals.n_ue), 1 / (rivals.ue_chains + 1 + rivals.capacity_gbps)
    )
    used = len(exact.solve(rivals, [undivided], Deadline()).rows)
    fewest = _step1(rivals, "lexicographic", "chains")
    text = f"example: it takes {used} chains where {fewest} is enough"
    yield "With c in place of c/r, (8) could waste chains", sometimes(used > fewest, text)

    def gap(total: str) -> pd.Series:
        return wide[f"step1_{total}", "lexicographic"] - wide[f"step1_{total}", "optimal"]

    short = (gap("users") > 0) | (gap("chains") < 0)
    got, most = (_step1(examples.costly_user(), s, "users") for s in ("optimal", "lexicographic"))
    text = f"example: {got} users where {most} fit; it falls short in {count(short)}, "
    text += f"and the most users that it misses in one case is {gap('users').max():.0f}"
    yield (
        "(8) serves the most users on the fewest chains",
        main(always(short, text, got < most)),
    )

    got, most = (_step1(pair, s, "rate_gbps") for s in ("optimal", "lexicographic"))
    mean, half = interval(gap("rate_gbps")[~short])
    text = (
        f"example: {got:g} Gbps where {most:g} is possible; drops lose {mean:.2f} ± {half:.2f} Gbps"
    )
    slower = gap("rate_gbps")[~short] > 1e-6
    yield "(8) then maximises the sum rate", always(slower, text, got < most)

    late = wide["satisfied", "optimal"] > wide["step1_users", "optimal"]
    text = f"Step 2 satisfies someone in {count(late)}"
    yield "After (8), no further user can be satisfied", always(late, text)

    differs = audited["differs_from_max_sum_rate"]
    text = f"with demands out of reach, the rates differ in {count(differs)}"
    yield "If Step 1 serves nobody, the result is max-sum-rate", always(differs, text)


def _algorithm(wide: pd.DataFrame, audited: pd.DataFrame) -> Claims:
    cases = [examples.target_sums(seed) for seed in range(_REDUCTIONS)]
    wrong = sum(solve(network).satisfied.all() != answer for network, answer in cases)
    text = "this rests on a reduction from numerical matching with target sums (docs/paper.md); "
    text += f"as a check of that construction, {wrong} of {len(cases)} examples disagree"
    yield "(8) is NP-hard", Finding(text, "undecided" if wrong else "holds")

    easy = audited["assignment_is_optimal"]
    text = f"it is an assignment problem: a polynomial solver is optimal in {count(easy)}"
    yield "(9) is NP-hard", Finding(text, "fails" if easy.all() else "undecided")

    proven = wide["status", "optimal"] == "optimal"
    text = f"the optimum of (8) is proven in {count(proven)} while this notebook runs"
    verdict = "fails" if proven.all() else "undecided"
    yield "Even small networks are too costly to solve exactly", Finding(text, verdict)

    split = audited["relaxation_fractional"]
    yield (
        "The solution of (10) can be fractional",
        sometimes(split.sum(), f"seen in {count(split)}"),
    )

    broken, (mean, half) = audited["halves_infeasible"], interval(audited["halves_users_lost"])
    text = f"infeasible in {count(broken)}; {mean:.2f} ± {half:.2f} users lost"
    claim = "Rounding at 0.5 can be infeasible or serve few users"
    yield claim, sometimes(broken.sum() + (audited["halves_users_lost"] > 0).sum(), text)

    broken = audited["prose_infeasible"]
    text = (
        f"read as its prose has it, it reuses a chain in {count(broken)}; a small repair fixes that"
    )
    yield "Algorithm 1 gives a feasible association", main(always(broken, text))

    listed = audited["printed_infeasible"]
    text = f"the prose says otherwise; the listing breaks (5) in {count(listed)}"
    yield "Its listing may pick u* among all users", misprint((listed & ~broken).sum(), text)

    vertex, no_lp = (wide["step1_users", scheme] for scheme in ("proposed", "greedy"))
    interior = [audited[f"interior_users_{zero:g}"] for zero in INTERIOR_ZEROS]
    claim = "The LP helps the rounding (implied), if it ends on a vertex"
    text = f"Step 1 serves {vertex.mean():.1f} users from HiGHS's vertex, "
    text += f"and {no_lp.mean():.1f} with no LP"
    yield claim, more(vertex - no_lp, "users")._replace(measured=text)
    claim = "The LP helps the rounding (implied), if it ends on an interior point"
    text = "Step 1 serves " + ", ".join(f"{users.mean():.1f}" for users in interior)
    text += " users from Clarabel's x above " + ", ".join(f"{zero:g}" for zero in INTERIOR_ZEROS)
    text += "; a threshold of 0 keeps nearly every link, as if there were no LP"
    kindest = max(interior, key=lambda users: users.mean())
    yield claim, more(kindest - no_lp, "users")._replace(measured=text)

    for claim, total in (
        ("Algorithm 1 serves fewer users in Step 1 than (8)", "users"),
        ("Algorithm 1 leaves more chains for Step 2", "chains"),
    ):
        column = wide[f"step1_{total}"]
        yield claim, more(column["optimal"] - column["proposed"], total)

    split = audited["step2_not_integral"]
    text = f"the relaxation's vertex is fractional in {count(split)}"
    yield (
        "Theorem 1: the relaxation of (9) has an integral optimum",
        main(always(split, text)),
    )


def _evaluation(wide: pd.DataFrame, audited: pd.DataFrame) -> Claims:
    excess = audited["step2_several_minus_one"]
    yield "Step 2 gives more users several chains than one", more(excess, "users")

    over_baselines = [("proposed", "max-sum-rate"), ("proposed", "max-snr")]
    by_rate = [("max-sum-rate", "max-snr"), ("max-sum-rate", "proposed"), ("proposed", "optimal")]
    for total, unit, verb, pairs in (
        ("satisfied", "users", "satisfies more users", [("optimal", "proposed"), *over_baselines]),
        ("associated", "users", "associates more users", over_baselines),
        ("sum_rate_gbps", "Gbps", "carries more", by_rate),
    ):
        for first, second in pairs:
            difference = wide[total, first] - wide[total, second]
            is_main = total != "associated" and second != "max-snr"
            claim = f"{first} {verb} than {second}" + ", after both steps" * (total == "satisfied")
            yield claim, more(difference, unit)._replace(main=is_main)

    first_step = wide["step1_users"]
    for claim, difference in (
        (
            "optimal satisfies more users than proposed",
            first_step["optimal"] - first_step["proposed"],
        ),
        (
            "proposed satisfies more users than max-sum-rate",
            first_step["proposed"] - wide["satisfied", "max-sum-rate"],
        ),
    ):
        yield f"{claim}, after Step 1 as the paper counts", main(more(difference, "users"))

    rate = pd.DataFrame(wide["sum_rate_gbps"], dtype=float)
    levels = rate.index.unique("r_max_gbps")
    low, high = levels.min(), levels.max()
    for scheme in "optimal", "proposed":
        rise = rate[scheme].loc[[high]] - rate[scheme].loc[low]
        claim = f"The sum rate of {scheme} rises as Step 1 serves fewer"
        yield claim, more(rise, f"Gbps from R_max = {low:g} to {high:g}")

    moved = rate[["max-sum-rate", "max-snr"]].groupby("run").agg(np.ptp).max(axis=1) > 1e-9
    text = f"they change in {moved.sum()} of {len(moved)} runs"
    yield "The baselines' sum rates do not depend on R_max", always(moved, text)


def _appendix(audited: pd.DataFrame) -> Claims:
    uneven, spare = examples.uneven_links(), examples.spare_bs_chain()
    got = as_printed.appendix_rate_gbps(uneven, np.arange(len(uneven.links))) or 0
    most, lost = solve(uneven, "max-sum-rate").rate_gbps.sum(), audited["appendix_lost_gbps"]
    mean, half = interval(lost * 1000)
    text = (
        f"example: {got:g} Gbps where {most:g} is possible; it loses in {count(lost > 0)}, "
        f"{mean:.2f} ± {half:.2f} Mbps on average"
    )
    yield (
        "The flow with cost 1/(1+c) maximises the sum rate",
        always((lost > 0), text, got < most - 1e-9),
    )

    stuck = as_printed.appendix_rate_gbps(spare, np.arange(len(spare.links))) is None
    text = f"example: 3 BS chains for 2 UE chains {'cannot' if stuck else 'can'} flow; "
    text += f"stuck in {count(lost.isna())}"
    yield "The stated supply can always flow", always(lost.isna(), text, stuck)

    lost = audited["maximum_lost_gbps"]
    mean, half = interval(lost)
    text = f"read literally it loses {mean:.2f} ± {half:.2f} Gbps; a minimum is meant"
    yield "(11), printed as a maximum, solves Step 2", misprint((lost > 0).sum(), text)


def _further_checks(wide: pd.DataFrame) -> Claims:
    """Where the lead of the paper's scheme comes from, and whether interference leaves it."""
    if ("satisfied", "single-link") in wide:
        for first, second in ("proposed", "single-link"), ("single-link", "max-sum-rate"):
            difference = wide["satisfied", first] - wide["satisfied", second]
            yield f"{first} satisfies more users than {second}", main(more(difference, "users"))
    lead = wide["satisfied_sinr", "proposed"] - wide["satisfied_sinr", "max-sum-rate"]
    for r_max, own in lead.groupby("r_max_gbps"):
        claim = f"Under SINR at R_max = {r_max:g}, proposed satisfies more users than max-sum-rate"
        yield claim, more(own, "users")
