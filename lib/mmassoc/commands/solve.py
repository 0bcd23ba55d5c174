"""`mmassoc solve`."""

import json
from argparse import Namespace
from typing import Any

from mmassoc.checks import InputError, check_choice
from mmassoc.commands import outputs, tracks
from mmassoc.commands.settings import parse_value, split_pairs
from mmassoc.files.importer import read_network
from mmassoc.networks.network import require_channel
from mmassoc.results.evaluation import COUNTED, evaluate, sinr_totals
from mmassoc.scenario import Scenario
from mmassoc.scenario.settings import FIELDS
from mmassoc.schemes import idle_options, scheme_name, solve
from mmassoc.schemes.options import OPTIONS, checked_options
from mmassoc.schemes.table import RECORDS, takers

MOST_USERS_FOR_OPTIMAL = 300
DEFAULT_LIMIT_S = 20
_FAR_APART = 0.8  # Delivered over promised users.


def run(args: Namespace) -> None:
    values = {
        check_choice("setting", name, FIELDS + OPTIONS): parse_value(text)
        for name, text in split_pairs("--set", args.set).items()
    }
    options = {name: value for name, value in values.items() if name in OPTIONS}
    changed = checked_options(options).changed()
    scheme = scheme_name(args.scheme or "optimal")
    if args.out:
        outputs.check_folder(args.out, [args.stations, args.users, args.links, args.tracks])
    reading = {
        "scenario": Scenario.pick(values),
        "seed": args.seed,
        "bbox": args.bbox,
        "crs": args.crs,
        "merge_sites": args.merge_sites,
        "columns": split_pairs("--column", args.column),
        "sheets": split_pairs("--sheet", args.sheet),
        "encoding": args.encoding,
        "decimal": args.decimal,
    }
    if args.tracks:
        return tracks.run(args, reading, options)
    if args.step_s is not None or args.max_gap_s is not None:
        raise InputError("--step-s and --max-gap-s go with --tracks")
    network = read_network(args.stations, args.users, args.links, **reading)
    notes = list(network.notes)
    ranked = network.priority is not None or options.get("priority") is not None
    if not args.scheme and network.n_ue > MOST_USERS_FOR_OPTIMAL:
        scheme = "dive"
        notes.append(f"above {MOST_USERS_FOR_OPTIMAL} users the default scheme is dive")
    elif not args.scheme and (ranked or options.get("previous") is not None):
        scheme = "lexicographic"
        notes.append("with priority or previous, the default scheme is lexicographic")
    if cut_short := not args.scheme and scheme != "dive" and "time_limit_s" not in options:
        options["time_limit_s"] = DEFAULT_LIMIT_S
    notes += idle_options(changed, [scheme])
    if sinr := args.interference or RECORDS[scheme].needs_channel:
        require_channel(network)

    result = solve(network, scheme, **options)
    if cut_short and result.status != "optimal":
        notes.append(
            f"this is the best answer after {DEFAULT_LIMIT_S} s, with no proof. To search on, give "
            f"--set time_limit_s=600, or --scheme {scheme} for no limit"
        )
    shown = sinr or (network.channel is not None and not args.json)
    delivered = evaluate(network, result, args.interference or True) if shown else None
    totals = {"scheme": scheme, "users": network.n_ue, "stations": network.n_bs, "seed": args.seed}
    totals |= result.summary() | (sinr_totals(delivered) if delivered else {})
    if isinstance(args.interference, str):
        totals["interference"] = args.interference
    if args.out:
        notes += outputs.write(args.out, network, result, delivered if sinr else None)
    if ranked:
        priority = options.get("priority") or network.priority
        totals["satisfied_priority"] = int(result.satisfied @ priority)
    print(json.dumps(totals | {"notes": notes}) if args.json else _described(totals, notes))


def _described(totals: dict[str, Any], notes: list[str]) -> str:
    lines = [
        "{scheme} on {users} users and {stations} stations, seed {seed}",
        "  satisfied   {satisfied} of {users} users ({associated} associated)",
        "  sum rate    {sum_rate_gbps:.4f} Gbps",
    ]
    if "satisfied_priority" in totals:
        lines += ["  priorities  {satisfied_priority}, summed over the satisfied users"]
    if totals.get("step1_users"):
        lines += [
            "  Step 1      {step1_users} users, {step1_chains} chains, {step1_rate_gbps:.4f} Gbps"
        ]
    if "slots" in totals:
        lines += ["  timetable   {slots} slots; switching beams is taken to cost nothing"]
    if "satisfied_sinr" in totals:
        lines += [
            "  under SINR  {satisfied_sinr} satisfied, {sum_rate_sinr_gbps:.4f} Gbps "
            + COUNTED[totals.get("interference", False)]
            + " " * ("interference" in totals)
            + "(delivered, where {satisfied} are promised)"
        ]
        far_apart = totals["satisfied_sinr"] < _FAR_APART * totals["satisfied"]
        if far_apart and not RECORDS[totals["scheme"]].needs_channel:
            advice = (
                "interference costs many users: --scheme interference-aware plans for it, and "
                "most-delivered adds a proof"
            )
            notes = [advice, *notes]
    lines += ["  status      {status}"]
    if totals["status"] != "optimal" and totals["bound"] is not None:
        lines[-1] += f", with a proven bound of {{bound:g}} on {_bounded(totals)}"
    return "\n".join([*(line.format(**totals) for line in lines), *(f"note: {n}" for n in notes)])


def _bounded(totals: dict[str, Any]) -> str:
    if "satisfied_priority" in totals and totals["scheme"] in takers("priority"):
        return "the sum of priorities"
    return str(RECORDS[totals["scheme"]].bound_on)
