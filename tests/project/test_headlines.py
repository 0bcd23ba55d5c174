"""The findings' numbers are those of figures/, and the published instances are what they say."""

import json

import pandas as pd
import pytest

from mmassoc import Scenario, evaluate, solve
from oracles import ROOT

FINDINGS = " ".join((ROOT / "docs/findings.md").read_text().split())


def figure(name):
    return pd.read_csv(ROOT / "figures" / f"{name}.csv")


def test_the_findings_table_is_the_ladder():
    ladder = figure("ladder").set_index("radio")
    assert f"the same {ladder.pop('drops').unique().item()} seeds" in FINDINGS
    for radio, row in ladder.drop(columns="relying").iterrows():
        assert f"| {radio} | {' | '.join(f'{value:.1f}' for value in row)} |" in FINDINGS
    assert f"{ladder['relying'].iloc[0]:.1f} of the optimum's users" in FINDINGS
    paper, panels = ladder.loc["The paper's radio"], ladder.loc["Sector panels"]
    assert f"promises {paper.promised:.1f} users and delivers {paper.delivered:.1f}" in FINDINGS
    assert (
        f"delivers {panels.most_delivered:.1f} users where the paper's optimum delivers "
        f"{panels.delivered:.1f}, and proves that no plan without precoding exceeds "
        f"{panels.bound:.1f}"
    ) in FINDINGS


def test_the_findings_claims_are_the_measured_ones():
    claims = figure("claims").set_index("claim")
    for counted in "after Step 1 as the paper counts", "after both steps":
        lead, lag = (
            claims.loc[f"{a} satisfies more users than {b}, {counted}", "size"].split()[1]
            for a, b in (("proposed", "max-sum-rate"), ("optimal", "proposed"))
        )
        assert f"{lead} more users than max-sum-rate and {lag} fewer than the optimum" in FINDINGS
    for claim in (
        "(8) serves the most users on the fewest chains",
        "Algorithm 1 gives a feasible association",
    ):
        assert claims.loc[claim, "size"] in FINDINGS
    vertex = "The LP helps the rounding (implied), if it ends on a vertex"
    assert claims.loc[vertex, "measured"] in FINDINGS


def test_the_findings_means_are_those_of_the_sweeps():
    users = figure("our_schemes").set_index(["scheme", "r_max_gbps"])["satisfied"]
    for r_max in 2, 4:
        means = (users[scheme, r_max] for scheme in ("max-sum-rate", "single-link", "proposed"))
        assert "{:.1f}, {:.1f} and {:.1f}".format(*means) + f" at R_max {r_max}" in FINDINGS
    rankings = figure("sensitivity").dropna(subset="verdict")
    assert set(rankings.query("verdict != 'holds'")["choice"]) == {"one chain per user"}
    assert (
        f"{rankings['choice'].nunique() - 2} of the {rankings['choice'].nunique() - 1} " in FINDINGS
    )


@pytest.mark.parametrize("row", list(figure("instances").itertuples()), ids=lambda row: row.name)
def test_an_instances_plan_delivers_its_value(row):
    network = Scenario(**json.loads(row.settings)).draw(row.seed)
    assert evaluate(network, json.loads(row.sinr_links)).satisfied.sum() == row.sinr_best
    assert row.sinr_best <= row.sinr_bound
    assert solve(network, "lexicographic").bound == row.noise_limited_best >= row.sinr_best
