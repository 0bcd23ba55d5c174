"""Who has changed station between two results."""

import numpy as np

from mmassoc.checks import InputError
from mmassoc.results.association import Association
from mmassoc.results.timetable import Schedule, links_of
from mmassoc.support.arrays import Mask


def handed_over(before: Association | Schedule, after: Association | Schedule) -> Mask:
    """For each user of `after`, whether it had a link and now uses another station."""
    old, new = (getattr(result, "roster", None) for result in (before, after))
    if old is None or new is None:
        raise InputError(
            "handovers takes two results of solve or schedule. For links of your own, "
            "give evaluate(network, links)"
        )
    user, _, chain = links_of(before).T
    user, station = old.users_in(new)[user], old.stations_in(new)[old.bs_of_chain[chain]]
    served_by = set(zip(user.tolist(), station.tolist(), strict=True))
    had_link, moved = set(user.tolist()), np.zeros(len(after.rate_gbps), bool)
    for user, _, chain in links_of(after).tolist():
        moved[user] |= user in had_link and (user, new.bs_of_chain[chain]) not in served_by
    return moved


def handovers(before: Association | Schedule, after: Association | Schedule) -> int:
    """Count the users who had a link and now use a station that did not serve them.

    Users and stations are matched by name, so the two networks may differ. A user who gains
    its first link, loses its last, or changes chain within a station is no handover.

    Args:
        before: The earlier result of `solve`, `schedule` or `evaluate`.
        after: The later one.

    Returns:
        The number of users.

    Example:
        >>> network = mmassoc.Scenario().draw()
        >>> before = mmassoc.evaluate(network, [(0, 0, 0), (1, 0, 5)])
        >>> after = mmassoc.evaluate(network, [(0, 0, 1), (1, 0, 10), (2, 0, 15)])
        >>> mmassoc.handovers(before, after)
        1
    """
    return int(handed_over(before, after).sum())
