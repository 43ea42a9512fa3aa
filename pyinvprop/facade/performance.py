"""How good an estimator of 1/p is. Needs numpy alone."""

from pyinvprop.core import performance as losses
from pyinvprop.core.counts import as_single_count
from pyinvprop.core.estimators import Method
from pyinvprop.core.performance import Performance
from pyinvprop.core.types import Numbers
from pyinvprop.facade.labelled import keeps_labels


@keeps_labels
def performance(
    n: Numbers, theta: Numbers, method: Method = "opt", c: Numbers = None, *, alpha: Numbers = None
) -> Performance:
    """Return an estimator's relative bias and Stein loss, by exact summation over the binomial.

    Parameters
    ----------
    n, theta : number, array or Series
        Trials, and the true 1/p, which is at least 1.
    method, c
        As in `inverse_proportion`.
    alpha : number in (0, 0.5], optional
        A fixed threshold for ``opt``, as in `shrinkage`.

    Returns
    -------
    Performance
        ``relative_bias``, as a fraction, and ``stein_loss``.

    References
    ----------
    Wei, He and Tong (2020), arXiv:2009.00827, equations (15) and (19).

    Examples
    --------
    >>> import pyinvprop as ip
    >>> f"{ip.performance(10, 50, 'fattorini').relative_bias:.2%}"
    '-80.07%'
    """
    return losses.performance(losses.exact_distribution, n, theta, method, c, alpha)


@keeps_labels
def simulate_performance(
    n: Numbers,
    theta: Numbers,
    method: Method = "opt",
    c: Numbers = None,
    *,
    alpha: Numbers = None,
    replicates: int = 1_000_000,
    seed: Numbers = 0,
) -> Performance:
    """Estimate what `performance` computes, by simulation as in the paper.

    Parameters
    ----------
    n, theta, method, c, alpha
        As in `performance`.
    replicates : int, default 1,000,000
        Binomial draws at each setting.
    seed : int or numpy.random.Generator, default 0

    Returns
    -------
    Performance
        As in `performance`.

    References
    ----------
    Wei, He and Tong (2020), arXiv:2009.00827, section 4.

    Examples
    --------
    >>> import pyinvprop as ip
    >>> round(ip.simulate_performance(10, 50, seed=1).relative_bias, 2)
    -0.76
    """
    sampler = losses.simulated_distribution(as_single_count(replicates, "replicates"), seed)
    return losses.performance(sampler, n, theta, method, c, alpha)
