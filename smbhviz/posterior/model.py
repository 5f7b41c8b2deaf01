"""The posterior of one binary seen by LISA."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from smbhviz.core.arrays import Array, floats
from smbhviz.core.compiled import Density
from smbhviz.core.errors import InputError, warn_user
from smbhviz.core.progress import Progress, reporting
from smbhviz.core.rules import shown
from smbhviz.physics import parameters
from smbhviz.physics.constants import AU, RESPONSE_VALID_BELOW, YEAR
from smbhviz.physics.detector import TIME
from smbhviz.physics.observation import Observation
from smbhviz.physics.options import ModelOptions
from smbhviz.physics.parameters import (
    COS_IOTA,
    COS_THETA,
    COSINES,
    LN_DL,
    LN_MC,
    LN_MU,
    LN_TC,
    PHI,
    PHI_C,
    PSI,
)
from smbhviz.physics.source import Source
from smbhviz.physics.stretches import split
from smbhviz.posterior import prior
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.fisher import POLE_MARGIN, PRIOR_WIDTHS, Fisher, bounded_covariance
from smbhviz.posterior.heterodyne import Heterodyne
from smbhviz.posterior.linear_chart import linear_target
from smbhviz.posterior.mirrors import Mirror, find_mirrors, moved_on_sky, rough_peaks
from smbhviz.posterior.node_count import LOUD_SNR, NODE_COUNTS, Builder, agrees
from smbhviz.posterior.sky import Sky
from smbhviz.posterior.sky_axes import SkyAxes
from smbhviz.posterior.target import Target

WEAK_SNR = 10
# A peak starts to bend, and trajectories to diverge, within so many σ of face-on or so wide a sky.
_CLEAR_OF_FACE_ON, _FLAT_SKY = 7.0, 0.035
_CLOSE_TO_POLES = floats([1e-11, 1e-5])  # in cos θ and cos ι; a loud source's sky is tiny
DRAW_TOLERANCE = 0.01  # in ln L, between the two likelihoods on a chain's draws


class Model(Posterior):
    """A source, its data and its likelihood.

    `pn_order` is 2, 3 or 3.5. `cutoff` is "taper", or "sharp" for the paper's cut at 7M.
    `n_samples` is chosen from the highest frequency unless given. `noise_seed` adds Gaussian
    noise. `bounds`, of shape (2, 9), replaces the prior's lower and upper limits on q.
    """

    parameters = parameters.PARAMETERS

    def __init__(
        self,
        source: Source | None = None,
        pn_order: float = 3,
        cutoff: str = "taper",
        n_samples: int | None = None,
        noise_seed: int | None = None,
        *,
        bounds: Array | None = None,
        progress: Progress | bool | None = None,
    ) -> None:
        self.source = Source() if source is None else source
        if not isinstance(self.source, Source):
            raise InputError(f"source = {shown(source)} is not a Source: see read_source for files")
        self.options = ModelOptions(pn_order, cutoff, n_samples, noise_seed)
        self.observation = Observation(self.source, self.options)
        self.reference = self.observation.injection
        self.reference.flags.writeable = False
        self._own_bounds = None if bounds is None else self._checked_bounds(bounds)
        self.prior_region = prior.prior_region(self._bounds(), self.reference)
        self._cube = prior.PriorCube(self._bounds(), self.reference)
        self._targets: dict[tuple[str, int], Target] = {}
        self.sky: Sky = Sky(self)
        with reporting(progress) as report:
            self._stretches = split(self.observation, report)
            builder = Builder(self.observation, self._stretches, report)
            converged = self._choose_nodes(builder)
            self.snr = float(np.linalg.norm(self._fast.whitened(self._fast.injected)))
            if self.snr < LOUD_SNR or self.fisher().warnings:
                builder.back_up(self._fast)
                self._targets.clear()
        self.observation.forget_arrays()
        self.warnings = tuple(self._cautions(converged))
        warn_user(self.warnings)

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self.options.changed().items())
        return f"Model({self.source!r}{options})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_targets": {}}  # They hold addresses in this process.

    @property
    def injection(self) -> Array:
        """The source's q, shape (9,)."""
        return floats(self.reference)

    @property
    def n_samples(self) -> int:
        return self.observation.n_samples

    @property
    def n_nodes(self) -> int:
        """Nodes of the fast likelihood."""
        return self._fast.n_nodes

    def log_likelihood(self, q: Array) -> Any:
        """−⟨s − h|s − h⟩/2, heterodyned: accurate on and between all peaks, and low elsewhere.

        Here and in the next three, q of shape (n, 9) gives n results.
        """
        points = _points(q)
        return self.target().log_density(points) if points.ndim == 1 else self._rows(points)

    def log_prior(self, q: Array) -> Any:
        """Flat, and −inf outside the prior. It integrates to 1 over one period of the angles."""
        with np.errstate(invalid="ignore"):
            inside = self.prior_region.holds(self.prior_region.folded(_points(q)))
        return np.where(inside, -self._cube.log_volume, -np.inf)[()]

    def log_posterior(self, q: Array) -> Any:
        """`log_prior` plus `log_likelihood`, so without the evidence."""
        points = _points(q)
        logs = floats(self.log_prior(points))
        inside = np.isfinite(logs)
        logs[inside] += self._rows(points[inside])
        return logs[()]

    def prior_transform(self, u: Array) -> Array:
        """The q of a point in the unit cube, so that a uniform u gives the prior."""
        return self._cube.transform(_points(u, "u"))

    def direct_log_likelihood(self, q: Array) -> float:
        """The same by FFT: right anywhere, and thousands of times slower."""
        return self.observation.log_likelihood(_point(q))

    def gradient(self, q: Array) -> Array:
        """The exact ∂ ln L/∂q. With the sharp cut, between its jumps."""
        return self.target().gradient(_point(q))

    def fisher(self, q: Array | None = None) -> Fisher:
        """The Fisher forecast at the injection, or at q."""
        point = prior.off_the_poles(self.reference if q is None else _point(q), POLE_MARGIN)
        factor = self._fast.whitened_jacobian(point)
        if not np.all(np.isfinite(factor)):
            raise InputError("q merges before the signal's window ends, so it has no waveform")
        return Fisher.from_factor(factor, point)

    def strain(self, q: Array | None = None) -> tuple[Array, Array]:
        """Times in seconds, and the windowed strain of the injection or of q, shape (2, N)."""
        times = np.arange(self.n_samples) * self.observation.dt
        return times, self.observation.strain(self.injection if q is None else _point(q))

    def target(self, coordinates: str = "plain", mode: int = 0) -> Target:
        if (coordinates, mode) not in self._targets:
            if coordinates == "linear":
                built = linear_target(self.target("plain", mode), self._fast, self._loudest_time())
            else:
                built = self._plain_target(self.mirrors[mode - 1].q if mode else self.reference)
            self._targets[coordinates, mode] = built
        return self._targets[coordinates, mode]

    @property
    def sky_axes(self) -> SkyAxes:
        intrinsic = np.array([LN_MC, LN_MU, LN_TC])
        loosest_first = intrinsic[np.argsort(-np.diag(self.target().covariance)[intrinsic])]
        return SkyAxes(COS_THETA, PHI, LN_DL, COS_IOTA, PHI_C, PSI, 1.0, floats(loosest_first))

    def moved_on_sky(self, q: Array, directions: Array) -> Array:
        time = self._loudest_time()
        return floats([moved_on_sky(*pair, time) for pair in zip(q, directions, strict=True)])

    def target_about(self, centre: Array, density: Density, coordinates: str) -> Target:
        """Another density over q, such as a cell's, with this likelihood's shape at `centre`."""
        plain = replace(self._plain_target(centre, _CLOSE_TO_POLES), density=density)
        if coordinates == "linear":
            return linear_target(plain, self._fast, self._loudest_time())
        return plain

    def rough_peaks(self) -> list[Target]:
        """Where the survey of the sky starts."""
        tops = [self.reference, *rough_peaks(self.target(), self._fast, self._loudest_time())]
        return [self.target_about(q, self.target().density, "linear") for q in tops]

    def count_modes(self, every: bool = False) -> int:
        return 1 + len(self.mirrors) if every else 1

    def nearest_mode(self, q: Array) -> int:
        spots = self.sky_axes.spots(floats([q, self.reference, *(m.q for m in self.mirrors)]))
        return int(np.argmax(spots[1:, :3] @ spots[0, :3]))

    @property
    def nearly_gaussian(self) -> bool:
        fisher = self.fisher()
        widths = np.sqrt(np.diag(fisher.covariance))
        tilted = 1 - abs(self.reference[COS_IOTA]) > _CLEAR_OF_FACE_ON * widths[COS_IOTA]
        return bool(tilted and max(widths[[COS_THETA, PHI]]) < _FLAT_SKY and not fisher.warnings)

    @property
    def notes(self) -> list[str]:
        """What results for the injection's peak leave out. The first use surveys the sky."""
        return self.sky.notes if self.snr >= WEAK_SNR else []  # Its warning says enough.

    def describe(self) -> dict[str, Any]:
        description = {"kind": "binary", "source": self.source.to_dict()}
        description["options"] = self.options.to_dict()
        if self._own_bounds is not None:  # As text, because JSON has no infinity.
            description["bounds"] = self._own_bounds.astype(str).tolist()
        return description

    def to_physical(self, q: Array) -> Array:
        return parameters.to_physical(q)

    def from_physical(self, values: Array) -> Array:
        return parameters.from_physical(values)

    def folded(self, q: Array, free: Array) -> Array:
        """φ and φ_c within ±π of the injection, and ψ within ±π/4."""
        region, q = self.prior_region, floats(q)
        if len(free) == 9:
            return region.folded(q)
        q[..., free] = region.restricted(free, self.reference).folded(q[..., free])
        return q

    def likelihood_error(self, q: Array) -> float:
        """The largest gap between the fast and direct ln L over the outermost of some draws,
        and the least likely in each eighth of the sky."""
        values = floats(self.log_likelihood(q))
        eighths = 4 * (q[:, COS_THETA] > 0) + (q[:, PHI] // (np.pi / 2)) % 4
        lowest = [np.argmin(np.where(eighths == one, values, np.inf)) for one in np.unique(eighths)]
        ends = [pick(q[:, i]) for i in (0, COS_THETA, PHI) for pick in (np.argmin, np.argmax)]
        rows = np.unique([*lowest, len(q) - 1, *ends])
        gaps = np.abs(values[rows] - self._direct(q[rows]))
        self.observation.forget_arrays()
        return float(np.max(gaps))

    def check(self, q: Array) -> list[str]:
        messages = []
        if not (error := self.likelihood_error(q)) < DRAW_TOLERANCE:
            messages.append(
                f"The fast likelihood is off by up to {error:.2g} in ln L on this run's draws: the "
                "chain went far from the injection, as it does for weak or short signals."
            )
        return messages

    def misjudging_noise(self, factor: float) -> "Model":
        """A deliberately wrong copy that takes the noise to be `factor` times weaker than it is."""
        wrong, tables = copy.copy(self), self._fast.tables
        tables = tables._replace(gram=factor**2 * tables.gram, noise=factor**2 * tables.noise)
        wrong._fast = Heterodyne(self.observation, tables, noise_norm=0.0)
        wrong.sky = Sky(wrong)
        return wrong

    def _rows(self, q: Array) -> Array:
        return self.target().log_densities(q.reshape(-1, 9)).reshape(q.shape[:-1])

    def _physical_slopes(self, target: Target) -> Array:
        # On a pole the slope of arccos is infinite, so take it one σ inside.
        margin = np.minimum(np.sqrt(np.diag(target.covariance))[COSINES], 0.5)
        return parameters.physical_slopes(prior.off_the_poles(self.reference, margin))

    def _checked_bounds(self, bounds: Array) -> Array:
        bounds = floats(bounds)
        if bounds.shape != (2, 9) or not np.all((bounds - self.reference) * [[-1], [1]] >= 0):
            raise InputError("bounds must hold a lower and an upper q with the injection between")
        bounds[:, COSINES] = np.clip(bounds[:, COSINES], -1, 1)
        return bounds

    def _bounds(self) -> Array:
        if self._own_bounds is not None:
            return self._own_bounds
        return prior.default_bounds(self.reference, self.observation.end_time)

    def _covariance_at(self, q: Array) -> Array:
        return bounded_covariance(self._fast.whitened_jacobian(q), PRIOR_WIDTHS)

    def _plain_target(self, peak: Array, margin: Array | float = 1e-5) -> Target:
        centre = prior.off_the_poles(peak, margin)
        factor = self._fast.whitened_jacobian(centre)
        precision = factor.T @ factor
        # Chains fold φ_c about its ridge, not about the injection, so the ridge stays in one piece.
        region = prior.prior_region(self._bounds(), centre, precision[PHI_C])
        covariance, snr = bounded_covariance(factor, PRIOR_WIDTHS), precision[LN_DL, LN_DL] ** 0.5
        # A walker crosses the sky once the signal seems to have an SNR of about 4. It would lose
        # so faint a signal altogether, were its masses, merger time and distance not held.
        tether, held = np.full(9, np.inf), [LN_MC, LN_MU, LN_TC]
        tether[held], tether[LN_DL] = np.sqrt(np.diag(covariance))[held] * max(snr / 6, 3), 0.4
        tether[LN_TC] += 2 * AU / (self.source.tc * YEAR)
        return Target(
            self._fast.density(),
            region,
            centre,
            precision,
            covariance,
            jumps=self.observation.sharp,
            hottest=max((snr / 4) ** 2, 4.0),
            tether=tether,
            local_covariance=self._covariance_at,
        )

    def _loudest_time(self) -> float:
        """The mean time of the signal, weighted by its SNR²."""
        tables, signal = self._fast.tables, self._fast.injected
        shares = np.sum(signal * (signal @ tables.gram), axis=0).reshape(-1, 2).sum(axis=1)
        times = np.asfortranarray(tables.orbit)[TIME]  # A stride fixes how BLAS rounds the sum.
        mean = shares @ times / shares.sum()
        return float(np.clip(mean, 0, self.observation.end_time))

    def _choose_nodes(self, builder: Builder) -> bool:
        for self._fast in map(builder.build, NODE_COUNTS):
            self._targets.clear()
            self.mirrors: list[Mirror] = []
            if not self._agrees_about(0, probes=6):
                continue
            self.mirrors = find_mirrors(self.target(), self._fast, self._loudest_time())
            if all(self._agrees_about(mode, probes=1) for mode in range(1, len(self.mirrors) + 1)):
                return True
        return False

    def _agrees_about(self, mode: int, probes: int) -> bool:
        rng, linear = np.random.default_rng(0), self.target("linear", mode)
        points = (linear.to_q(linear.scattered(rng, 2.5)) for _ in range(probes))
        return agrees(self.target(), lambda q: self._direct(q[None])[0], points)

    def _direct(self, points: Array) -> Array:
        """The direct ln L at each point, a stretch at a time if the signal is long."""
        if self._stretches is not None:
            return self._stretches.log_likelihoods(points)
        return floats([self.observation.log_likelihood(q) for q in points])

    def _cautions(self, converged: bool) -> Iterator[str]:
        if not converged:
            yield (
                f"The fast likelihood still differs from the direct one at {self.n_nodes} nodes: "
                "this signal is too long or too poorly measured for it."
            )
        if self.observation.end_frequency > RESPONSE_VALID_BELOW:
            yield (
                f"The signal reaches {1e3 * self.observation.end_frequency:.3g} mHz. Above 3 mHz "
                "the low-frequency approximation of LISA's response fails, so real errors differ."
            )
        if self.snr < WEAK_SNR:
            yield (
                f"The SNR is only {self.snr:.2g}. The posterior of so weak a signal depends on the "
                "prior's bounds and has far-off peaks that the sampler does not search."
            )
        yield from self.fisher().warnings


def _points(q: Array, name: str = "q") -> Array:
    try:
        points = floats(q)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[-1:] != (9,):
        raise InputError(f"{name} = {shown(q)} is not nine numbers: see Model.injection")
    return points


def _point(q: Array) -> Array:
    if (point := _points(q)).ndim > 1:
        raise InputError(f"q = {shown(q)} is not nine numbers: give one point at a time")
    return point
