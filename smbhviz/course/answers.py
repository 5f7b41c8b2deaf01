# mypy: allow-untyped-defs
"""The model answers, as a student would write them. The notebooks fold away the same text."""

from itertools import combinations_with_replacement

import numpy as np
import param

import smbhviz as sv


def probability_beyond(draws, limit):
    """The probability that a parameter is above `limit`, from an array of its draws."""
    return np.mean(draws > limit)


def same_signal(source, z):
    """A Source at redshift z with the same redshifted masses as `source`."""
    shrink = (1 + source.z) / (1 + z)
    return source.replace(m1=shrink * source.m1, m2=shrink * source.m2, z=z)


def polarisations(tau, chirp_mass, distance, iota):
    """h_plus and h_cross at an array of times to merger. All but iota are in seconds."""
    scaled = tau / (5 * chirp_mass)
    phase = -2 * scaled ** (5 / 8)
    amplitude = chirp_mass / (2 * distance) * scaled ** (-1 / 4)
    h_plus = amplitude * (1 + np.cos(iota) ** 2) * np.cos(phase)
    h_cross = -2 * amplitude * np.cos(iota) * np.sin(phase)
    return h_plus, h_cross


def inner(a, b, dt, noise):
    """⟨a|b⟩ for series of shape (2, N), sampled every dt seconds. noise(f) gives S_n."""
    n = a.shape[-1]
    f = np.fft.rfftfreq(n, dt)
    band = f > 1e-5
    a_f, b_f = dt * np.fft.rfft(a)[:, band], dt * np.fft.rfft(b)[:, band]
    return 4 * np.sum(a_f * b_f.conj() / noise(f[band])).real / (n * dt)


def fisher_matrix(template, product, q, delta):
    """Γ at q, by central differences. template(q) is h, and product(a, b) is ⟨a|b⟩."""
    shifts = delta * np.eye(len(q))
    slopes = [(template(q + shift) - template(q - shift)) / (2 * delta) for shift in shifts]
    return np.array([[product(a, b) for b in slopes] for a in slopes])


def errors(fisher):
    """Each parameter's σ when all the others are unknown too."""
    return np.sqrt(np.diag(np.linalg.inv(fisher)))


def metropolis(log_density, x, step, n, rng):
    """n draws, shape (n, len(x)), from Gaussian jumps of size `step` that start at x."""
    draws, here = [], log_density(x)
    for _ in range(n):
        y = x + step * rng.standard_normal(len(x))
        there = log_density(y)
        if np.log(rng.random()) < there - here:
            x, here = y, there
        draws.append(x)
    return np.array(draws)


def effective_size(chain):
    """How many independent draws a one-dimensional chain is worth."""
    offsets, tau = chain - chain.mean(), 1.0
    for lag in range(1, len(chain)):
        rho = offsets[:-lag] @ offsets[lag:] / (offsets @ offsets)
        if rho < 0:
            break
        tau += 2 * rho
    return len(chain) / tau


class Walk(sv.Proposal):
    """A Gaussian jump from where the chain is."""

    step = param.Number(0.8, bounds=(0.01, 5), doc="The σ of a jump along each axis.")

    def propose(self, x, target, rng):
        return x + self.step * rng.standard_normal(target.dim), 0.0


class Independent(sv.Proposal):
    """A fresh draw from a Gaussian about the peak, wherever the chain is."""

    width = param.Number(1.2, bounds=(0.1, 5), doc="The σ of that Gaussian.")

    def propose(self, x, target, rng):
        y = self.width * rng.standard_normal(target.dim)
        return y, (y @ y - x @ x) / (2 * self.width**2)


def energy(x, p, log_density):
    """H for one position x and one momentum p."""
    return p @ p / 2 - log_density(x)


def leapfrog(x, p, gradient, step, n):
    """Positions and momenta over n steps, each of shape (n + 1, len(x)), with the start first."""
    xs, ps, force = [x], [p], gradient(x)
    for _ in range(n):
        p = p + step / 2 * force
        x = x + step * p
        force = gradient(x)
        p = p + step / 2 * force
        xs.append(x)
        ps.append(p)
    return np.array(xs), np.array(ps)


def step_matrix(step):
    """The 2 × 2 matrix that takes (x, p) through one leapfrog step when the force is −x."""
    kick = np.array([[1, 0], [-step / 2, 1]])
    drift = np.array([[1, step], [0, 1]])
    return kick @ drift @ kick


class MyHMC(sv.Proposal):
    """A random kick, then a roll over the posterior's landscape."""

    step_size = param.Number(0.3, bounds=(0.001, 3), doc="ε, the time of one leapfrog step.")
    n_steps = param.Integer(5, bounds=(1, 500), doc="l, the steps in a trajectory.")

    def propose(self, x, target, rng):
        p = rng.standard_normal(target.dim)
        xs, ps = leapfrog(x, p, target.gradient, self.step_size, self.n_steps)
        return xs[-1], (p @ p - ps[-1] @ ps[-1]) / 2, xs


class Jittered(MyHMC):
    """HMC with a random number of steps, whose mean is n_steps."""

    def propose(self, x, target, rng):
        n = rng.integers(1, 2 * self.n_steps)
        p = rng.standard_normal(target.dim)
        xs, ps = leapfrog(x, p, target.gradient, self.step_size, n)
        return xs[-1], (p @ p - ps[-1] @ ps[-1]) / 2, xs


def best_settings():
    """Your step_size and n_steps for MyHMC on the binary."""
    return 0.9, 2


def scaled_leapfrog(q, p, gradient, scale, step, n):
    """As leapfrog, with the matrix S = `scale`. gradient(q) is by q, and positions are q."""
    zs, ps = leapfrog(np.zeros(len(q)), p, lambda z: scale.T @ gradient(q + scale @ z), step, n)
    return q + zs @ scale.T, ps


def scalings(covariance):
    """Two matrices S: the diagonal one of Fisher σ, then the dense one."""
    return np.diag(np.sqrt(np.diag(covariance))), np.linalg.cholesky(covariance)


def largest_step(fisher, scale):
    """The ε beyond which the leapfrog is unstable, for the matrices Γ and S."""
    return 2 / np.sqrt(np.linalg.eigvalsh(scale.T @ fisher @ scale).max())


def central_gradient(f, x, delta):
    """The gradient of f at x, from two calls of f for each component."""
    shifts = delta * np.eye(len(x))
    return np.array([f(x + shift) - f(x - shift) for shift in shifts]) / (2 * delta)


def design(points):
    """A row for each of the points, shape (n, D), and a column for each monomial up to cubic."""
    padded = np.column_stack([np.ones(len(points)), points])
    i, j, k = np.array(list(combinations_with_replacement(range(padded.shape[1]), 3))).T
    return padded[:, i] * padded[:, j] * padded[:, k]


def fit_gradient(points, gradients):
    """A function that gives the fitted gradient, shape (D,), at one point."""
    coefficients = np.linalg.lstsq(design(points), gradients)[0]
    return lambda x: design(x[None])[0] @ coefficients


def width_ratios(run, model):
    """{name: the chain's standard deviation over the Fisher σ}, for all nine parameters."""
    return {name: run.posterior[name].std() / sigma for name, sigma in model.fisher().sigma.items()}


def efficiency(run):
    """The slowest parameter's effective draws: per draw, then per likelihood call."""
    ess = run.summary()["ess_bulk"].min()
    return ess / run.posterior["iota"].size, ess / run.likelihood_calls


def r_hat(chains):
    """R-hat of one parameter, from an array of shape (chain, draw)."""
    within = chains.var(axis=1, ddof=1).mean()
    between = chains.mean(axis=1).var(ddof=1)
    return np.sqrt(1 + between / within)


def swap_log_ratio(ln_cold, ln_hot, t_cold, t_hot):
    """ln r for a swap, from the untempered log density at each chain's point, and each T."""
    return (1 / t_cold - 1 / t_hot) * (ln_hot - ln_cold)


def weight(on_peak):
    """A peak's probability and its standard error, from one chain's True or False at each draw."""
    share = on_peak.mean()
    return share, np.sqrt(share * (1 - share) / effective_size(on_peak))


def ringdown_log_likelihood(theta, t, y, sigma):
    """ln L of the data y at times t, for theta = (amplitude, decay time, frequency)."""
    amplitude, decay, frequency = theta
    curve = amplitude * np.exp(-t / decay) * np.cos(2 * np.pi * frequency * t)
    return -np.sum(((y - curve) / sigma) ** 2) / 2


def ringdown_gradient(theta, t, y, sigma):
    """The three derivatives of that ln L, in the order of theta."""
    amplitude, decay, frequency = theta
    envelope, phase = np.exp(-t / decay), 2 * np.pi * frequency * t
    curve = amplitude * envelope * np.cos(phase)
    by_frequency = -2 * np.pi * t * amplitude * envelope * np.sin(phase)
    slopes = np.array([envelope * np.cos(phase), curve * t / decay**2, by_frequency])
    return slopes @ ((y - curve) / sigma**2)


def robust_log_likelihood(residuals, nu):
    """Student's t in place of the Gaussian, for residuals in units of their error bars."""
    return -(nu + 1) / 2 * np.sum(np.log1p(residuals**2 / nu))


def frequency_before(tau, chirp_mass):
    """The wave's frequency in Hz, tau seconds before the merger. The mass is in seconds."""
    return (5 / (256 * tau)) ** (3 / 8) * chirp_mass ** (-5 / 8) / np.pi


def eight_directions(n):
    """The unit vectors that a triangle at rest confuses with n, in its frame: shape (8, 3)."""
    x, y, z = n
    turns = [(x, y), (-y, x), (-x, -y), (y, -x)]
    return np.array([(*turned, side * z) for turned in turns for side in (1, -1)])


def ellipse_area(covariance, probability):
    """In square degrees, from the 2 × 2 covariance of cos θ and φ."""
    steradians = -2 * np.pi * np.log(1 - probability) * np.sqrt(np.linalg.det(covariance))
    return steradians * (180 / np.pi) ** 2
