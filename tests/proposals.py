"""Samplers as students write them, right and wrong, for the tests and the benchmarks."""

import numpy as np
import param

import smbhviz as sv


class Walk(sv.Proposal):
    step = param.Number(0.5, bounds=(0, None))
    drift = param.Number(0.0)

    def propose(self, x, target, rng):
        return x + self.drift + self.step * rng.standard_normal(target.dim), 0.0


class Langevin(sv.Proposal):
    step = param.Number(0.5)
    ratio = param.Number(1.0, doc="The multiple of the right log ratio that it returns.")

    def propose(self, x, target, rng):
        def log_q(to, start):
            miss = to - start - self.step**2 / 2 * target.gradient(start)
            return -miss @ miss / (2 * self.step**2)

        y = x + self.step**2 / 2 * target.gradient(x) + self.step * rng.standard_normal(len(x))
        return y, self.ratio * (log_q(x, y) - log_q(y, x))


class Independent(sv.Proposal):
    width = param.Number(1.5)
    ratio = param.Number(1.0)

    def propose(self, x, target, rng):
        y = self.width * rng.standard_normal(target.dim)
        return y, self.ratio * (y @ y - x @ x) / (2 * self.width**2)


class Leapfrog(sv.Proposal):
    step = param.Number(0.2)
    n = param.Integer(5)
    kicks = param.NumericTuple((0.5, 0.5), doc="Shares of a step before and after each drift.")

    def propose(self, x, target, rng):
        p = p0 = rng.standard_normal(target.dim)
        points = []
        for _ in range(self.n):
            p = p + self.kicks[0] * self.step * target.gradient(x)
            x = x + self.step * p
            p = p + self.kicks[1] * self.step * target.gradient(x)
            points.append(x)
        return x, (p0 @ p0 - p @ p) / 2, points


class Sweep(sv.Proposal):
    """Metropolis on each coordinate in turn: invariant, though not in detailed balance."""

    def propose(self, x, target, rng):
        y = x
        for step in np.diag(2 * rng.standard_normal(target.dim)):
            if target.log_density(y + step) - target.log_density(y) > -rng.exponential():
                y = y + step
        return y, target.log_density(x) - target.log_density(y)


class Lazy(sv.Proposal):
    def propose(self, x, target, rng):
        return x + (rng.random() < 0.002) * rng.standard_cauchy(target.dim), 0.0


class Retry(sv.Proposal):
    def propose(self, x, target, rng):
        while target.log_density(y := x + rng.standard_normal(target.dim)) == -np.inf:
            pass
        return y, 0.0


RIGHT = {
    "walk": Walk(),
    "tiny steps": Walk(1e-4),
    "huge steps": Walk(50),
    "rarely moves": Lazy(),
    "langevin": Langevin(),
    "independent": Independent(),
    "independent, too narrow": Independent(0.3),
    "leapfrog": Leapfrog(),
    "sweep": Sweep(),
}
# Each with words that its verdict must hold.
WRONG = {
    "missing ratio": (Langevin(ratio=0), "always 0"),
    "missing ratio, tiny steps": (Langevin(0.01, ratio=0), "always 0"),
    "halved ratio": (Langevin(ratio=0.5), "doubled"),
    "halved ratio, independent": (Independent(ratio=0.5), "doubled"),
    "wrong sign": (Langevin(ratio=-1), "opposite sign"),
    "drift of 4% of a step": (Walk(drift=0.02), "drifts"),
    "no half steps, kick first": (Leapfrog(kicks=(1, 0)), "half step"),
    "no half steps, drift first": (Leapfrog(0.05, 10, (0, 1)), "half step"),
    "no half steps, long": (Leapfrog(0.1, 20, (1, 0)), "half step"),
    "retries at a bound": (Retry(), "only at a bound"),
}
