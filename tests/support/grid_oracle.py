"""The two models of the raw counts by brute force. Shares no code or method with pyinvprop.

Likelihoods come from a numerical search or a full sum, on one fine grid of effects, and each
study's is smoothed by a discrete normal kernel.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy import interpolate, optimize, signal, special, stats


def log_likelihood(study, theta, measure):
    if measure == "PLO":
        x, n = study
        return x * special.log_expit(theta) + (n - x) * special.log_expit(-theta)
    if measure == "GEN" or (measure in ("RR", "OR") and len(study) == 2):
        return stats.norm.logpdf(study[0], theta, study[1] ** 0.5)
    if measure == "IRLN":
        x, time = study
        return x * theta - time * np.exp(theta)
    x1, n1, x2, n2 = study
    if measure == "IRR":
        return x1 * theta - (x1 + x2) * np.log(n1 * np.exp(theta) + n2)
    if measure == "OR":
        x = np.arange(max(0, x1 + x2 - n2), min(n1, x1 + x2) + 1)
        central = stats.binom.logpmf(x, n1, 0.5) + stats.binom.logpmf(x1 + x2 - x, n2, 0.5)
        terms = central + (x - x1) * theta[:, None]
        return central[x == x1] - special.logsumexp(terms, axis=1)

    # Bisect for the larger of the two risks, on the sign of the score.
    share1, share2 = np.exp(np.minimum(theta, 0)), np.exp(-np.maximum(theta, 0))
    low, high = np.zeros(theta.shape), np.ones(theta.shape)
    for _ in range(50):
        p = (low + high) / 2
        misses = (n1 - x1) * share1 / (1 - share1 * p) + (n2 - x2) * share2 / (1 - share2 * p)
        rising = (x1 + x2) / p > misses
        low, high = np.where(rising, p, low), np.where(rising, high, p)
    arms = ((x1, n1, share1 * p), (x2, n2, share2 * p))
    return sum(special.xlogy(x, risk) + special.xlog1py(n - x, -risk) for x, n, risk in arms)


class _Grid:
    def __init__(self, studies, measure, step, reach):
        self.step, self.theta = (
            step,
            step * np.arange(-round(reach / step), round(reach / step) + 1),
        )
        logs = np.array([log_likelihood(study, self.theta, measure) for study in studies])
        self.peak = logs.max(axis=1).sum()
        self.logs = logs - logs.max(axis=1, keepdims=True)

    def kernel(self, tau):
        half = min(int(9 * tau / self.step) + 1, self.theta.size)
        offsets = self.step * np.arange(-half, half + 1)
        weights = np.exp(-0.5 * (offsets / max(tau, 1e-9)) ** 2)
        return weights / weights.sum()

    def marginal(self, tau):
        """Return the log-likelihood at every mu of the grid."""
        kernel = self.kernel(tau)
        padded = np.pad(np.exp(self.logs), [(0, 0), (kernel.size // 2,) * 2], mode="edge")
        smooth = signal.fftconvolve(padded, kernel[None], "valid", axes=1)
        return np.log(np.maximum(smooth, 1e-15)).sum(axis=0)


def _quantiles(points, masses, chances):
    return np.interp(chances, (np.cumsum(masses) - masses / 2) / masses.sum(), points)


def _sorted(points, masses):
    order = np.argsort(points, axis=None)
    return points.ravel()[order], masses.ravel()[order]


def likely_region(studies, measure, level=0.95):
    """Return each (mu, tau) of a fine grid whose likelihood the profile limits allow."""
    grid, taus = _Grid(studies, measure, 0.004, 25), np.linspace(0, 4, 201)
    heights = np.array([grid.marginal(tau) for tau in taus])
    rows, columns = np.nonzero(heights > heights.max() - stats.chi2.ppf(level, 1) / 2)
    return grid.theta[columns], taus[rows]


def usual_scale(studies, measure="RR"):
    """Return the scale of a ratio's prior for tau, study by study as docs/models.md states it."""
    variances, estimates = [], []
    for study in studies:
        if len(study) == 2:
            variances.append(study[1])
            estimates.append(study)
            continue
        x1, n1, x2, n2 = study
        events, size = x1 + x2, n1 + n2
        if events == 0 or (measure == "OR" and events == size):
            continue
        half = 0.5 * (0 in (x1, x2) or (measure != "IRR" and (x1 == n1 or x2 == n2)))
        a, b, c, d = x1 + half, n1 - x1 + half, x2 + half, n2 - x2 + half
        if measure == "OR":
            variances.append(size**2 / events / (size - events) * (1 / n1 + 1 / n2))
            estimates.append((np.log(a * d / b / c), 1 / a + 1 / b + 1 / c + 1 / d))
        elif measure == "IRR":
            variances.append(size / events * (1 / n1 + 1 / n2))
            estimates.append((np.log(a / n1 * n2 / c), 1 / a + 1 / c))
        else:
            variances.append((size - events + 0.5) / events * (1 / n1 + 1 / n2))
            estimates.append((np.log(a / (a + b) * (c + d) / c), b / a / (a + b) + d / c / (c + d)))
    factor = 6 if measure in ("OR", "IRR") else 2
    scale = 0.5 * min(1, factor * np.median(variances)) ** 0.25
    yi, vi = np.transpose(estimates)
    if len(yi) > 1:
        least = np.sum((yi - yi.mean()) ** 2) / stats.chi2.ppf(0.975, len(yi) - 1) - vi.mean()
        scale = max(scale, max(least, 0) ** 0.5 / 1.5)
    return max(scale, 0.01)


def bayes(
    studies,
    measure="RR",
    level=0.95,
    effect_sd=2.82,
    tau_scale=None,
    step=0.004,
    reach=18,
    centre=0,
):
    """Return the posterior's figures, on the log scale. Triples are median, lower, upper."""
    tau_scale = tau_scale or usual_scale(studies, measure)
    grid, chances = _Grid(studies, measure, step, reach), [0.5, (1 - level) / 2, (1 + level) / 2]
    root = (np.arange(100) + 0.5) / 100  # tau's values are closest near 0
    tau = 9 * tau_scale * root**2
    log_density = np.array([grid.marginal(value) for value in tau])
    log_density += stats.norm.logpdf(grid.theta, centre, scale=effect_sd)
    log_density += stats.norm.logpdf(tau, scale=tau_scale)[:, None]
    density = np.exp(log_density - log_density.max())
    masses = density * root[:, None]
    of_mu = masses.sum(axis=0) / masses.sum()
    new_study = sum(
        signal.fftconvolve(row, grid.kernel(value), "same")
        for row, value in zip(masses, tau, strict=True)
    )
    fine = np.linspace(0, tau[-1], 20_001)[1::2]
    of_tau = np.exp(interpolate.CubicSpline(tau, np.log(density.sum(axis=1) + 1e-300))(fine))
    return SimpleNamespace(
        effect=_quantiles(grid.theta, of_mu, chances),
        tau=_quantiles(fine, of_tau, chances),
        prediction=np.interp(
            chances[1:], (np.cumsum(new_study) - new_study / 2) / masses.sum(), grid.theta
        ),
        sd=np.sqrt(of_mu @ (grid.theta - of_mu @ grid.theta) ** 2),
        log_mean_rate=lambda: _quantiles(
            *_sorted(grid.theta + tau[:, None] ** 2 / 2, masses), chances
        ),
        below_1=of_mu @ (1 - np.sign(grid.theta)) / 2,
    )


def glmm(studies, measure="RR", level=0.95, step=0.004, reach=40):
    """Return the maximum-likelihood figures, for studies that give finite ones."""
    grid = _Grid(studies, measure, step, reach)
    taus = np.append(0, np.geomspace(3 * step, 300, 30))

    @cache
    def without_spread(mu):
        return sum(log_likelihood(s, np.array([mu]), measure)[0] for s in studies) - grid.peak

    def at(mu, tau):
        if tau < 2 * step:
            return without_spread(mu)
        weights = np.exp(-0.5 * ((grid.theta - mu) / tau) ** 2) * step / tau / np.sqrt(2 * np.pi)
        ends = stats.norm.sf((reach + step / 2 + np.array([mu, -mu])) / tau)
        return np.log(likelihoods @ weights + likelihoods[:, [0, -1]] @ ends + 1e-300).sum()

    def profile(mu):
        heights = [at(mu, tau) for tau in taus]
        near = int(np.argmax(heights))
        bounds = taus[max(near - 1, 0)], taus[min(near + 1, taus.size - 1)]
        found = optimize.minimize_scalar(
            lambda t: -at(mu, t), bounds=bounds, options={"xatol": 1e-6}
        )
        return max((-found.fun, found.x if found.x >= 2 * step else 0.0), (heights[0], 0.0))

    likelihoods = np.exp(grid.logs)
    rough = np.max([grid.marginal(tau) for tau in np.append(0, np.geomspace(0.02, 8, 40))], axis=0)
    start = grid.theta[rough.argmax()]
    closer = optimize.minimize_scalar(
        lambda mu: -profile(mu)[0], bounds=(start - 0.5, start + 0.5), options={"xatol": 1e-5}
    )
    (highest, tau), mu = max((profile(mu), mu) for mu in (start, closer.x))
    height = highest - stats.chi2.ppf(level, 1) / 2
    limits = []
    for reach_out in (-0.5, 0.5):
        while profile(mu + reach_out)[0] > height:
            reach_out *= 3
        limits.append(
            optimize.brentq(lambda m: profile(m)[0] - height, mu, mu + reach_out, xtol=1e-5)
        )
    h = min((limits[1] - limits[0]) / 400, 0.02)
    return SimpleNamespace(
        effect=np.array([mu, *limits]),
        tau=tau,
        drop_at_tau=lambda tau: (
            highest + optimize.minimize_scalar(lambda m: -at(m, tau), (mu - 1, mu)).fun
        ),
        se=h / np.sqrt(2 * highest - profile(mu - h)[0] - profile(mu + h)[0]),
        p_value=stats.chi2.sf(2 * (highest - profile(0.0)[0]), 1),
    )


def likelihood_ratio(groups, measure="RR", taus=None, reach=12):
    """Return the statistic for one mu in every group, each with its own tau."""
    taus = taus or np.append(0, np.geomspace(0.02, 8, 120))
    grids = (_Grid(studies, measure, 0.004, reach) for studies in groups)
    profiles = np.array([np.max([grid.marginal(tau) for tau in taus], axis=0) for grid in grids])
    return 2 * (profiles.max(axis=1).sum() - profiles.sum(axis=0).max())
