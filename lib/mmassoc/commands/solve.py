"""`mmassoc solve`."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from mmassoc.checks import InputError, check_choice
from mmassoc.commands.settings import parse_value, split_pairs
from mmassoc.files import report
from mmassoc.files.importer import read_network
from mmassoc.files.saved import save
from mmassoc.network import Association, Network, evaluate, require_channel, sinr_totals
from mmassoc.scenario import FIELDS, Scenario
from mmassoc.schemes import OPTIONS, checked_options, scheme_name, solve

MOST_USERS_FOR_OPTIMAL = 300
_OUTPUTS = ("per_user.csv", "per_link.csv", "result.npz", "map.png", "map.pdf")


def run(args: Namespace) -> None:
    values = {
        check_choice("setting", name, FIELDS + OPTIONS): parse_value(text)
        for name, text in split_pairs("--set", args.set).items()
    }
    options = {name: value for name, value in values.items() if name in OPTIONS}
    checked_options(options)
    scheme = scheme_name(args.scheme or "optimal")
    if args.out:
        _check_out(args.out, [args.stations, args.users, args.links])
    network = read_network(
        args.stations,
        args.users,
        args.links,
        scenario=Scenario.pick(values),
        seed=args.seed,
        bbox=args.bbox,
        columns=split_pairs("--column", args.column),
        sheets=split_pairs("--sheet", args.sheet),
        encoding=args.encoding,
        decimal=args.decimal,
    )
    notes = list(network.notes)
    if not args.scheme and network.n_ue > MOST_USERS_FOR_OPTIMAL:
        scheme = "dive"
        notes.append(f"above {MOST_USERS_FOR_OPTIMAL} users the default scheme is dive")
    if sinr := args.interference or scheme == "interference-aware":
        require_channel(network)

    result = solve(network, scheme, **options)
    delivered = evaluate(network, result) if sinr else None
    totals = {"scheme": scheme, "users": network.n_ue, "stations": network.n_bs, "seed": args.seed}
    totals |= result.summary() | (sinr_totals(delivered) if delivered else {})
    if args.out:
        _write(args.out, network, result, delivered)
        notes.append(f"wrote {', '.join(_OUTPUTS)} to {args.out}")
    print(json.dumps(totals | {"notes": notes}) if args.json else _described(totals, notes))


def _check_out(out: Path, inputs: list[str | None]) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file, not a directory")
    for given in filter(None, inputs):
        if Path(given).resolve() in [(out / name).resolve() for name in _OUTPUTS]:
            raise InputError(f"--out {out} would overwrite the input {given}: choose another")


def _write(out: Path, network: Network, result: Association, delivered: Association | None) -> None:
    import matplotlib

    matplotlib.use("agg")
    from mmassoc import plots

    users, links = report.per_user(network, result), report.per_link(network, result)
    if delivered:
        users["rate_sinr_gbps"], users["satisfied_sinr"] = delivered.rate_gbps, delivered.satisfied
        links["rate_sinr_gbps"] = delivered.link_rate_gbps
    report.write_csv(users, out / "per_user.csv")
    report.write_csv(links, out / "per_link.csv")
    save(out / "result.npz", network, result)
    plots.use_style()
    fig, ax = plots.figure(wide=True, height_in=7)
    plots.association_map(network, delivered or result, ax, names=True)
    plots.legend(fig, 4)
    plots.save(fig, out / "map")


def _described(totals: dict[str, Any], notes: list[str]) -> str:
    lines = [
        "{scheme} on {users} users and {stations} stations, seed {seed}",
        "  satisfied   {satisfied} of {users} users ({associated} associated)",
        "  sum rate    {sum_rate_gbps:.4f} Gbps",
    ]
    if totals["step1_users"]:
        lines += [
            "  Step 1      {step1_users} users, {step1_chains} chains, {step1_rate_gbps:.4f} Gbps"
        ]
    if "satisfied_sinr" in totals:
        lines += ["  under SINR  {satisfied_sinr} satisfied, {sum_rate_sinr_gbps:.4f} Gbps"]
    lines += ["  status      {status}"]
    if totals["status"] != "optimal" and totals["bound"] is not None:
        of = "objective (8)" if totals["scheme"] == "optimal" else "satisfied users"
        lines[-1] += f", with a proven bound of {{bound:g}} on {of}"
    return "\n".join([*(line.format(**totals) for line in lines), *(f"note: {n}" for n in notes)])
