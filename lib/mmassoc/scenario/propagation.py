"""Path gains drawn from TR 38.901: to the stations that may serve a user, and to further ones."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from mmassoc.radio import pathloss
from mmassoc.scenario.fields import field
from mmassoc.scenario.parts import Pairs, Paths
from mmassoc.scenario.settings import Settings
from mmassoc.scenario.streams import Streams
from mmassoc.support import hashing
from mmassoc.support.arrays import Floats, Mask, chunks
from mmassoc.support.hashing import Keys

# Of a user's next nearest stations, those with the least path loss are heard. A far station counts
# only if it is in line of sight, so few are kept from many. docs/model.md gives the effect.
FURTHER_DRAWN, FURTHER_KEPT = 400, 64
_PAIRS_AT_ONCE = 500_000


class Propagation:
    """One gain per pair: all chains of a pair share line of sight and shadowing."""

    def __init__(
        self, settings: Settings, streams: Streams, ue_xyz_m: Floats, bs_xyz_m: Floats, sites: Keys
    ) -> None:
        self._settings, self._streams, self._sites = settings, streams, sites
        self._ue_xyz_m, self._bs_xyz_m = ue_xyz_m, bs_xyz_m

    def paths(self) -> tuple[Paths, Paths | None]:
        """The paths that make links, and those that only interfere."""
        n_ue, n_bs = len(self._ue_xyz_m), len(self._bs_xyz_m)
        nearest = self._settings.nearest_bs
        if nearest is None or nearest >= n_bs:
            return self._serving(Pairs(*np.divmod(np.arange(n_ue * n_bs), n_bs))), None
        tree = KDTree(self._bs_xyz_m[:, :2])
        _, near = tree.query(self._ue_xyz_m[:, :2], k=range(1, nearest + 1))
        serving = Pairs(np.repeat(np.arange(n_ue), nearest), np.sort(near, axis=1).ravel())
        return self._serving(serving), self._further(tree, near)

    def _serving(self, pairs: Pairs) -> Paths:
        los, loss_db = self._median_loss_db(pairs, self._streams["los"])
        return Paths(pairs, -loss_db - self._shadowing_db(pairs, los, self._streams["shadowing"]))

    def _further(self, tree: KDTree, near: Floats) -> Paths:
        n_ue, nearest = near.shape
        drawn = min(nearest + FURTHER_DRAWN, len(self._bs_xyz_m))
        kept = min(FURTHER_KEPT, drawn - nearest)
        stream, found = self._streams["further_los"], []
        for part in chunks(np.full(n_ue, drawn), _PAIRS_AT_ONCE):
            users = np.arange(n_ue)[part]
            bs = np.sort(tree.query(self._ue_xyz_m[part, :2], k=drawn)[1], axis=1)
            pairs = Pairs(users.repeat(drawn), bs.ravel())
            los, loss_db = self._median_loss_db(pairs, stream)
            # Not by rank in this query, which may break ties between sectors in another way.
            served = np.arange(len(users))[:, None] * len(self._bs_xyz_m) + np.sort(near[part])
            listed = np.arange(len(users))[:, None] * len(self._bs_xyz_m) + bs
            ranked_db = np.where(np.isin(listed, served), np.inf, loss_db.reshape(bs.shape))
            least = np.sort(np.argsort(ranked_db.round(6), axis=1, kind="stable")[:, :kept])
            rows = (np.arange(len(users))[:, None] * drawn + least).ravel()
            found.append((*pairs.take(rows), los[rows], loss_db[rows]))
        ue, bs, los, loss_db = map(np.concatenate, zip(*found, strict=True))
        shadowing_db = self._shadowing_db(Pairs(ue, bs), los, self._streams["further_shadowing"])
        return Paths(Pairs(ue, bs), -loss_db - shadowing_db)

    def _median_loss_db(self, pairs: Pairs, stream: np.random.Generator) -> tuple[Mask, Floats]:
        """Which pairs are in line of sight, and their path loss before shadowing."""
        settings, model = self._settings, self._settings.path_loss
        ue, bs = self._ue_xyz_m.take(pairs.ue, axis=0), self._bs_xyz_m.take(pairs.bs, axis=0)
        offset_m = (ue - bs)[:, :2]
        distance_m = np.maximum(np.hypot(*offset_m.T), settings.min_distance_m)
        if settings.los != "drawn":
            los = np.full(len(ue), settings.los == "always")
        elif self._streams.consistent:
            # Single precision is three times as quick, and enough for a yes or no.
            sites = hashing.joined(self._sites, "los")
            value = field(sites, pairs.bs, offset_m, pathloss.LOS_CORRELATION_M, np.float32)
            los = ndtr(value) < pathloss.los_probability(model, distance_m)
        else:
            los = stream.random(len(ue)) < pathloss.los_probability(model, distance_m)
        heights_m = bs[:, 2], ue[:, 2]
        return los, pathloss.path_loss_db(model, distance_m, los, settings.carrier_ghz, *heights_m)

    def _shadowing_db(self, pairs: Pairs, los: Mask, stream: np.random.Generator) -> Floats:
        if not self._settings.shadowing:
            return np.zeros(len(los))
        sigma_db = pathloss.shadow_sigma_db(self._settings.path_loss, los)
        if not self._streams.consistent:
            return stream.normal(0, sigma_db)
        environment, value = pathloss.ENVIRONMENTS[self._settings.path_loss], np.zeros(len(los))
        offset_m = self._ue_xyz_m[pairs.ue, :2] - self._bs_xyz_m[pairs.bs, :2]
        for name, state, distance_m in (
            ("shadowing in sight", los, environment.los_correlation_m),
            ("shadowing out of sight", ~los, environment.nlos_correlation_m),
        ):
            sites = hashing.joined(self._sites, name)
            value[state] = field(sites, pairs.bs[state], offset_m[state], distance_m)
        return sigma_db * value
