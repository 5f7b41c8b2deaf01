"""A binary as a user describes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from smbhviz.core.arrays import Array, floats
from smbhviz.core.errors import InputError
from smbhviz.core.quantities import MASS_UNITS, TIME_UNITS
from smbhviz.core.rules import Angle, Number
from smbhviz.core.settings import Settings, setting
from smbhviz.physics.cosmology import luminosity_distance, redshift
from smbhviz.physics.parameters import from_physical, to_physical

LIGHTEST_TOTAL_MASS = 1e4  # M☉, redshifted
LARGEST_MASS_RATIO = 1000.0

_MASS = Number(1e-3, 1e15, "M☉", MASS_UNITS)
_POLAR, _PERIODIC = Angle(polar=True), Angle(polar=False)


@dataclass(frozen=True)
class Source(Settings):
    """A non-spinning binary and how long LISA watches it. The defaults are the paper's.

    Masses are source-frame, in M☉; times are in years and angles in radians. Text with a unit
    works too: `iota="58 deg"`, `t_obs="6 months"`. The heavier mass is kept as `m1`.
    """

    m1: float = setting(1e7, _MASS, "Source-frame mass of one black hole, in solar masses.")
    m2: float = setting(1e6, _MASS, "Source-frame mass of the other, in solar masses.")
    z: float = setting(1.0, Number(1e-3, 100), "Redshift, which sets the distance.")
    tc: float = setting(
        0.49, Number(1e-4, 100, "years", TIME_UNITS), "Years from the first sample to the merger."
    )
    t_obs: float = setting(
        0.5, Number(1e-3, 10, "years", TIME_UNITS), "Length of the observation, in years."
    )
    theta: float = setting(1.325, _POLAR, "Ecliptic colatitude: 0 is the north pole.")
    phi: float = setting(2.04, _PERIODIC, "Ecliptic longitude.")
    iota: float = setting(1.02, _POLAR, "Inclination of the orbit: 0 is face-on, π/2 edge-on.")
    phi_c: float = setting(2.954, _PERIODIC, "Phase of the wave at the merger.")
    psi: float = setting(0.658, _PERIODIC, "Polarisation angle.")

    hints: ClassVar[Mapping[str, str]] = {
        "redshift": "z",
        "distance": "z",
        "mass1": "m1",
        "mass2": "m2",
        "inclination": "iota",
        "polarisation": "psi",
        "phase": "phi_c",
        "colatitude": "theta",
        "longitude": "phi",
        "duration": "t_obs",
        "observation_time": "t_obs",
        "coalescence_time": "tc",
        "merger_time": "tc",
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        lighter, heavier = sorted((self.m1, self.m2))
        object.__setattr__(self, "m1", heavier)
        object.__setattr__(self, "m2", lighter)
        if self.total_mass < LIGHTEST_TOTAL_MASS:
            raise InputError(
                f"m1 and m2 give a redshifted total mass of {self.total_mass:.3g} M☉, outside the "
                f"masses and frequencies that the model covers: below {LIGHTEST_TOTAL_MASS:g} M☉ "
                "a binary merges far above LISA's band"
            )
        if heavier / lighter > LARGEST_MASS_RATIO:
            raise InputError(
                f"m1 and m2 give a mass ratio of {heavier / lighter:.3g}, outside the masses that "
                f"the model covers: the post-Newtonian waveform stops at {LARGEST_MASS_RATIO:g}"
            )

    @property
    def total_mass(self) -> float:
        """Redshifted, in M☉."""
        return (self.m1 + self.m2) * (1 + self.z)

    @property
    def eta(self) -> float:
        """The symmetric mass ratio m₁m₂/M²."""
        return self.m1 * self.m2 / (self.m1 + self.m2) ** 2

    @property
    def distance(self) -> float:
        """Luminosity distance in Gpc."""
        return luminosity_distance(self.z)

    def coordinates(self) -> Array:
        """This source's q."""
        masses = [self.total_mass * self.eta**0.6, self.total_mass * self.eta]
        place = [self.tc, self.theta, self.phi, self.distance]
        return from_physical(floats([*masses, *place, self.iota, self.phi_c, self.psi]))

    @classmethod
    def from_coordinates(cls, q: Array, t_obs: float) -> "Source":
        """The source whose q this is."""
        chirp_mass, mu, tc, theta, phi, distance, iota, phi_c, psi = to_physical(q)
        eta, z = (mu / chirp_mass) ** 2.5, redshift(distance)
        half, split = mu / eta / (1 + z) / 2, max(1 - 4 * eta, 0) ** 0.5
        return cls(
            half * (1 + split), half * (1 - split), z, tc, t_obs, theta, phi, iota, phi_c, psi
        )
