"""`mmassoc solve --tracks`: a plan for each step, made with the one before it in mind."""

import json
from argparse import Namespace
from collections import Counter
from contextlib import ExitStack
from typing import Any

import pandas as pd
from tqdm import tqdm

from mmassoc.checks import InputError
from mmassoc.commands import outputs
from mmassoc.files.tracks import read_tracks
from mmassoc.networks.network import Network
from mmassoc.results import report
from mmassoc.results.association import COUNTED
from mmassoc.results.evaluation import evaluate
from mmassoc.results.handovers import handed_over
from mmassoc.results.kinds import KIND, KIND_SINR
from mmassoc.results.timetable import Result
from mmassoc.schemes import idle_options, scheme_name, solve
from mmassoc.schemes.options import checked_options
from mmassoc.schemes.table import RECORDS, takers
from mmassoc.support.disk import atomic

_COUNTED = ("satisfied", "satisfied_sinr", "handover")


def run(args: Namespace, reading: dict[str, Any], options: dict[str, Any]) -> None:
    if args.users or args.links or {"previous", "priority"} & options.keys():
        raise InputError(
            "--tracks gives the users, and each plan is the next one's previous: give no --users, "
            "--links or previous, and put priorities in a column of the tracks"
        )
    scheme = scheme_name(args.scheme or "interference-aware")
    timing = {"step_s": args.step_s, "max_gap_s": args.max_gap_s}
    timing = {name: value for name, value in timing.items() if value is not None}
    steps = read_tracks(args.tracks, args.stations, **timing, **reading)
    step_s, before, before_s = timing.get("step_s", 1.0), None, 0.0
    counts, users, notes = Counter[str](), set[str](), list[str]()
    with ExitStack() as stack:
        draft = stack.enter_context(atomic(args.out / outputs.PER_USER)) if args.out else None
        file = stack.enter_context(draft.open("w", encoding="utf-8", newline="")) if draft else None
        for time_s, network in stack.enter_context(
            tqdm(steps, unit=" steps", leave=False, delay=1)
        ):
            before = before if time_s < before_s + 1.5 * step_s else None
            options["previous"] = before if scheme in takers("previous") else None
            now = solve(network, scheme, **options)
            rows = _rows(network, before, now, args.interference or True)
            rows.insert(0, "time_s", time_s)
            if file:
                report.append_csv(rows, file, header=not counts)
            counts.update({name: int(rows[name].sum()) for name in _COUNTED})
            counts.update(steps=1, rows=len(rows))
            users.update(network.ue_names)
            before, before_s, notes = now, time_s, notes or list(network.notes)
    notes += idle_options(checked_options(options | {"previous": None}).changed(), [scheme])
    wrote = f"wrote {outputs.PER_USER} to {args.out}"
    notes.append(wrote if args.out else "--out DIR writes a row per step and user")
    totals = {
        "scheme": scheme,
        "steps": counts["steps"],
        "users": len(users),
        "seed": args.seed,
        "satisfied_share": counts["satisfied"] / counts["rows"],
        "satisfied_sinr_share": counts["satisfied_sinr"] / counts["rows"],
        "interference": args.interference or True,
        KIND: COUNTED[RECORDS[scheme].under_sinr],
        KIND_SINR: COUNTED[args.interference or True],
        "handovers": counts["handover"],
        "handovers_per_user_minute": counts["handover"] / (counts["rows"] * step_s / 60),
    }
    print(json.dumps(totals | {"notes": notes}) if args.json else _described(totals, notes))


def _rows(network: Network, before: Result | None, now: Result, how: bool | str) -> pd.DataFrame:
    rows = outputs.with_delivered(report.per_user, network, now, evaluate(network, now, how))
    links = report.per_link(network, now).drop_duplicates(["user", "station"])
    rows["stations"] = rows["user"].map(links.groupby("user")["station"].agg("; ".join)).fillna("")
    rows["handover"] = handed_over(before, now) if before else False
    return rows


def _described(totals: dict[str, Any], notes: list[str]) -> str:
    lines = [
        "{scheme} on {users} users over {steps} steps, seed {seed}",
        "  satisfied   {satisfied_sinr_share:.1%} of the time {count_kind_sinr}"
        " ({satisfied_share:.1%} promised {count_kind})",
        "  handovers   {handovers}, or {handovers_per_user_minute:.2f} per user and minute",
    ]
    return "\n".join([*(line.format(**totals) for line in lines), *(f"note: {n}" for n in notes)])
