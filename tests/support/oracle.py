"""The paper's formulas as printed, in 60-digit arithmetic. Shares no code with pyinvprop."""

from mpmath import binomial, erfinv, findroot, log, mp, mpf, sqrt

mp.dps = 60
HALF = mpf(1) / 2


def theorem_4(n, p):
    p = mpf(p)
    if n == 1:
        return p
    if n == 2:
        return p - HALF + sqrt(HALF - (p - HALF) ** 2)
    d1 = (1 - (1 - p) ** (n + 1)) / (p * (n + 1))
    d2 = (1 - (1 - p) ** (n + 2) - (n + 2) * p * (1 - p) ** (n + 1)) / (p**2 * (n + 1) * (n + 2))
    return 1 - (1 - p) ** (n + 1) / p / ((n + 1) * (1 + d1) * d2 - d1)


def expectation(function, n, p):
    """Sum over the binomial, stopping once the upper tail is below the working precision."""
    p, total = mpf(p), 0
    for x in range(n + 1):
        chance = binomial(n, x) * p**x * (1 - p) ** (n - x)
        total += chance * function(x)
        if x > n * p and chance < mpf(10) ** -60:
            break
    return total


def g(c, n, p):
    return expectation(lambda x: (n + mpf(c)) / (x + mpf(c)), n, p)


def exact_root(n, p):
    p = mpf(p)
    if (1 - p) ** n < mpf(10) ** -30:
        return mpf(1)  # 1 - c is of the order of np(1 - p)^n
    bracket = (min(n * p, 1) / 10, mpf(1))
    return findroot(lambda c: c * (g(c, n, p) * p - 1), bracket, solver="anderson", tol=1e-50)


def plug_in_p(x, n, alpha=None):
    alpha = 1 / (2 + log(n)) if alpha is None else mpf(alpha)
    return min(max(mpf(x) / n, alpha), 1 - alpha)


def adjusted(x, n, method, c=None):
    """Return x' and n' of one arm."""
    edge = int(x in (0, n))
    if method in ("opt", "opt_exact"):
        c = (theorem_4 if method == "opt" else exact_root)(n, plug_in_p(x, n))
        method = "shifted"
    c = mpf(c or 0)
    added_events, added_total = {
        "mle": (0, 0),
        "walter": (HALF, 1),
        "pettigrew": (HALF, HALF),
        "piecewise_walter": (HALF * edge, edge),
        "carter": (1, 2),
        "fattorini": (1, 1),
        "symmetric": (c, 2 * c),
        "shifted": (c, c),
        "piecewise": (c * edge, 2 * c * edge),
    }[method]
    return mpf(x) + added_events, mpf(n) + added_total


def theta(x, n, method="opt", c=None):
    events, total = adjusted(x, n, method, c)
    return total / events


def yi_vi(x1, n1, x2, n2, method="opt", c=None):
    if method == "cochrane":
        method = "walter" if 0 in (x1, x2, n1 - x1, n2 - x2) else "mle"
    (a, m), (b, n) = adjusted(x1, n1, method, c), adjusted(x2, n2, method, c)
    vi = 1 / a - 1 / m + 1 / b - 1 / n
    if vi == 0 or (a == m and b == n):
        vi = 1 / m - 1 / (2 * m - n1) + 1 / n - 1 / (2 * n - n2)
    return log((a / m) / (b / n)), vi


def effect_size(x1, n1, x2, n2, measure, method, c=None):
    if measure == "RR":
        return yi_vi(x1, n1, x2, n2, method, c)
    if method == "cochrane":
        method = "walter" if 0 in (x1, x2, n1 - x1, n2 - x2) else "mle"
    (a, m), (b, n) = adjusted(x1, n1, method, c), adjusted(x2, n2, method, c)
    if measure == "RD":
        return a / m - b / n, a * (m - a) / m**3 + b * (n - b) / n**3
    return log(a / (m - a) / (b / (n - b))), 1 / a + 1 / (m - a) + 1 / b + 1 / (n - b)


def normal_quantile(level):
    return float(sqrt(2) * erfinv(level))
