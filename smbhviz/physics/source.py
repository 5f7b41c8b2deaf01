"""A binary as a user describes it."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import param

from smbhviz.core.arrays import Array, floats
from smbhviz.core.errors import InputError
from smbhviz.core.quantities import MASS_UNITS, TIME_UNITS
from smbhviz.core.rules import Angle
from smbhviz.core.settings import Settings
from smbhviz.physics.cosmology import luminosity_distance, redshift
from smbhviz.physics.parameters import from_physical, to_physical

LIGHTEST_TOTAL_MASS = 1e4  # M☉, redshifted
LARGEST_MASS_RATIO = 1000.0

_POLAR, _PERIODIC = (0.0, math.pi), (-math.tau, math.tau)
_YEARS = {"unit": "years", "units": TIME_UNITS}


def _mass(default: float, label: str, doc: str) -> Any:
    ranges = {"bounds": (1e-3, 1e15), "softbounds": (1e5, 5e7), "step": 1e5}
    units = {"unit": "M☉", "units": MASS_UNITS}
    return param.Number(default, **ranges, label=label, doc=doc, metadata=units)


class Source(Settings):
    """A non-spinning binary and how long LISA watches it. The defaults are the paper's.

    Masses are source-frame, in M☉; times are in years and angles in radians. Text with a unit
    works too: `iota="58 deg"`, `t_obs="6 months"`. The heavier mass is kept as `m1`.
    """

    m1: float = _mass(1e7, "Mass m₁ (M☉)", "Source-frame mass of one black hole, in solar masses.")
    m2: float = _mass(1e6, "Mass m₂ (M☉)", "Source-frame mass of the other, in solar masses.")
    z: float = param.Number(
        1.0,
        bounds=(1e-3, 100),
        softbounds=(0.1, 20),
        step=0.1,
        label="Redshift z",
        doc="Redshift, which sets the distance.",
    )
    tc: float = param.Number(
        0.49,
        bounds=(1e-4, 100),
        softbounds=(0.01, 2),
        step=0.01,
        label="Merger time tc (yr)",
        doc="Years from the first sample to the merger.",
        metadata=_YEARS,
    )
    t_obs: float = param.Number(
        0.5,
        bounds=(1e-3, 10),
        softbounds=(0.01, 2),
        step=0.01,
        label="Observed for (yr)",
        doc="Length of the observation, in years.",
        metadata=_YEARS,
    )
    theta: float = Angle(
        1.325,
        bounds=_POLAR,
        label="Colatitude θ (rad)",
        doc="Ecliptic colatitude: 0 is the north pole.",
    )
    phi: float = Angle(2.04, bounds=_PERIODIC, label="Longitude φ (rad)", doc="Ecliptic longitude.")
    iota: float = Angle(
        1.02,
        bounds=_POLAR,
        label="Inclination ι (rad)",
        doc="Inclination of the orbit: 0 is face-on, π/2 edge-on.",
    )
    phi_c: float = Angle(
        2.954,
        bounds=_PERIODIC,
        label="Final phase φc (rad)",
        doc="Phase of the wave at the merger.",
    )
    psi: float = Angle(
        0.658, bounds=_PERIODIC, label="Polarisation ψ (rad)", doc="Polarisation angle."
    )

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

    def reconciled(self, values: dict[str, Any]) -> dict[str, Any]:
        lighter, heavier = sorted((values["m1"], values["m2"]))
        if (total := (heavier + lighter) * (1 + values["z"])) < LIGHTEST_TOTAL_MASS:
            raise InputError(
                f"m1 and m2 give a redshifted total mass of {total:.3g} M☉, outside the "
                f"masses and frequencies that the model covers: below {LIGHTEST_TOTAL_MASS:g} M☉ "
                "a binary merges far above LISA's band"
            )
        if heavier / lighter > LARGEST_MASS_RATIO:
            raise InputError(
                f"m1 and m2 give a mass ratio of {heavier / lighter:.3g}, outside the masses that "
                f"the model covers: the post-Newtonian waveform stops at {LARGEST_MASS_RATIO:g}"
            )
        return values | {"m1": heavier, "m2": lighter}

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
