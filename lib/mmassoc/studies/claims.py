"""The table of the paper's claims and their verdicts. `sections` has the claims themselves."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mmassoc.scenario import Scenario
from mmassoc.schemes import PAPER_SCHEMES
from mmassoc.studies import sections
from mmassoc.studies.audit import audit
from mmassoc.support.disk import PathName, atomic

SCHEMES = (*PAPER_SCHEMES, "greedy", "lexicographic", "single-link")
_CASE = ["r_max_gbps", "run"]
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
    """A row of `audit` for each drop of a sweep, indexed by R_max and run."""
    cases = pd.MultiIndex.from_product([r_max_gbps, range(runs)], names=_CASE)
    rows = [audit(replace(scenario, r_max_gbps=r_max).draw(seed, run)) for r_max, run in cases]
    return pd.DataFrame(rows, index=cases)


def claims(table: pd.DataFrame, audited: pd.DataFrame) -> pd.DataFrame:
    """A row per claim: section, claim, measured, verdict, whether it is a main finding, and size.

    Args:
        table: A sweep of SCHEMES over r_max_gbps, with interference=True.
        audited: The table of `audits` for the same drops.
    """
    totals = table.pivot(index=_CASE, columns="scheme")
    findings_of_section = {
        "II": [*sections.interference(totals)],
        "III": [*sections.price_of_a_chain(audited), *sections.objective(totals, audited)],
        "IV": [*sections.hardness(totals, audited), *sections.heuristic(totals, audited)],
        "V": [*sections.rankings(totals, audited), *sections.growing_demands(totals)],
        "App.": [*sections.appendix(audited)],
        "ours": [*sections.our_comparisons(totals)],
    }
    return pd.DataFrame(
        {"section": section, **finding._asdict()}
        for section, findings in findings_of_section.items()
        for finding in findings
    )


def save_markdown(verdicts: pd.DataFrame, path: PathName, setting: str) -> None:
    """Write the table of `claims` as a page, the main findings first, under a line of `setting`."""
    main = verdicts[verdicts["main"]]
    # The paper's results, in section V, come before its assumptions and details.
    main = main.sort_values("section", key=lambda section: section != "V", kind="stable")
    paragraphs = [
        "# The paper's claims, measured",
        setting,
        _LEGEND,
        "## Main findings",
        _markdown_table(main),
        "## All other claims",
        _markdown_table(verdicts[~verdicts["main"]]),
    ]
    with atomic(path) as draft:
        draft.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8", newline="\n")


def _markdown_table(verdicts: pd.DataFrame) -> str:
    lines = ["| Section | Claim | Verdict | Measured |", "| --- | --- | --- | --- |"]
    for row in verdicts.to_dict("records"):
        verdict = f"**{row['verdict']}** {row['size']}".strip()
        lines.append(f"| {row['section']} | {row['claim']} | {verdict} | {row['measured']} |")
    return "\n".join(lines).replace("u*", "u\\*")  # Markdown would read the star as emphasis.
