"""The posterior of one binary seen by LISA."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from smbhviz.core.arrays import Array, floats
from smbhviz.core.errors import InputError, warn_user
from smbhviz.core.progress import Progress, reporting
from smbhviz.core.rules import shown
from smbhviz.physics import parameters
from smbhviz.physics.constants import RESPONSE_VALID_BELOW
from smbhviz.physics.detector import TIME
from smbhviz.physics.observation import ModelOptions, Observation
from smbhviz.physics.parameters import COS_THETA, COSINES, PHI, PHI_C
from smbhviz.physics.source import Source
from smbhviz.physics.stretches import split
from smbhviz.posterior import prior
from smbhviz.posterior.base import Posterior
from smbhviz.posterior.fisher import POLE_MARGIN, PRIOR_WIDTHS, Fisher, bounded_covariance
from smbhviz.posterior.heterodyne import Heterodyne
from smbhviz.posterior.linear_chart import linear_target
from smbhviz.posterior.mirrors import Mirror, find_mirrors
from smbhviz.posterior.node_count import LOUD_SNR, NODE_COUNTS, Builder, agrees
from smbhviz.posterior.target import Target

WEAK_SNR = 10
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
        self._reported_region = prior.prior_region(self._bounds(), self.reference)
        self._targets: dict[tuple[str, int], Target] = {}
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

    def log_likelihood(self, q: Array) -> float:
        """−⟨s − h|s − h⟩/2, heterodyned: accurate on and between all peaks, and low elsewhere."""
        return self.target().log_density(_point(q))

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

    def count_modes(self, every: bool = False) -> int:
        return 1 + len(self.mirrors) if every or self._sky_is_ambiguous() else 1

    @property
    def notes(self) -> list[str]:
        if not self.mirrors or self._sky_is_ambiguous():
            return []
        return [
            f"The opposite point of the sky fits about as well (Δ ln L = "
            f"{self.mirrors[0].height:+.2f}). As in the paper, results describe the injection's "
            "peak alone unless chains are started on all peaks."
        ]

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
        region, q = self._reported_region, floats(q)
        if len(free) == 9:
            return region.folded(q)
        q[..., free] = region.restricted(free, self.reference).folded(q[..., free])
        return q

    def likelihood_error(self, q: Array) -> float:
        """The largest gap between the fast and direct ln L over the outermost of some draws,
        and the least likely in each eighth of the sky."""
        values = floats([self.log_likelihood(row) for row in q])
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
        return wrong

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

    def _plain_target(self, peak: Array) -> Target:
        centre = prior.off_the_poles(peak, 1e-5)
        factor = self._fast.whitened_jacobian(centre)
        precision = factor.T @ factor
        # Chains fold φ_c about its ridge, not about the injection, so the ridge stays in one piece.
        region = prior.prior_region(self._bounds(), centre, precision[PHI_C])
        return Target(
            self._fast.density(),
            region,
            centre,
            precision,
            bounded_covariance(factor, PRIOR_WIDTHS),
            jumps=self.observation.sharp,
            local_covariance=self._covariance_at,
        )

    def _sky_is_ambiguous(self) -> bool:
        """Whether there is more to it than the antipodal twin that most heavy binaries have."""
        return any(self.snr < WEAK_SNR or not mirror.antipodal for mirror in self.mirrors)

    def _loudest_time(self) -> float:
        """The mean time of the signal, weighted by its SNR²."""
        tables, signal = self._fast.tables, self._fast.injected
        shares = np.sum(signal * (signal @ tables.gram), axis=0).reshape(-1, 2).sum(axis=1)
        mean = shares @ tables.orbit[:, TIME] / shares.sum()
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
        if self._sky_is_ambiguous():
            yield (
                f"The sky has {self.count_modes()} mirror peaks of similar height. A chain stays "
                "on the one where it starts, so run several: their shares are not the peaks' odds."
            )
        yield from self.fisher().warnings


def _point(q: Array) -> Array:
    try:
        point = floats(q)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.shape != (9,):
        raise InputError(f"q = {shown(q)} is not nine numbers: see Model.injection")
    return point
