"""Speed and memory, as ratios to peers in one run. Input validation is on throughout.

Run with `make benchmark`. It exits 1 if a target is missed, or if a peer is not installed.
"""

import compileall
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import meta_analyze
import numpy as np
import pandas as pd
from pymare.estimators import VarianceBasedLikelihoodEstimator
from statsmodels.stats.meta_analysis import effectsize_2proportions

import pyinvprop as ip
from pyinvprop.meta.models import MODELS
from pyinvprop.meta.options import Options
from pyinvprop.meta.studies import Studies

Work = Callable[[], object]

ROOT = Path(__file__).parents[1]
EARLIER, LAST = "30782cf", "f434ee9"
IN_BAYESMETA = (
    "bayesmeta(m[,1], sqrt(m[,2]), mu.prior.mean = 0, mu.prior.sd = 2.82, "
    "tau.prior = function(tau) bayesmeta::dhalfnormal(tau, scale = 0.5), interval.type = 'central')"
)


class Result(NamedTuple):
    """Our figure against a peer's, or against a fixed budget."""

    work: str
    ours: float
    peer_name: str
    peer: float | None  # None if it is not installed
    most: float | None  # the target for ours/peer
    unit: str = "s"


def best_times(*works: Work, rounds: int = 15, calls: int = 1) -> list[float]:
    """Time each work in turn, so that the machine's moods touch all alike, and keep the best."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.perf_counter()
            for _ in range(calls):
                work()
            best[index] = min(best[index], (time.perf_counter() - start) / calls)
    return best


def rare_events(size: int) -> list[np.ndarray]:
    """Return x1, n1, x2, n2 with n from 5 to 500."""
    rng = np.random.default_rng(1)
    n1, n2 = rng.integers(5, 501, size), rng.integers(5, 501, size)
    return [rng.binomial(n1, 0.01), n1, rng.binomial(n2, 0.02), n2]


def seconds_in_r(call: str, *columns: np.ndarray, package: str = "metafor") -> float | None:
    """Time a package's function on the columns of a matrix `m`, or return None if R lacks it."""
    is_there = f"quit(status = !nzchar(system.file(package = '{package}')))"
    if subprocess.run(["Rscript", "-e", is_there], check=False).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "columns")
        np.concatenate(columns).astype(float).tofile(path)
        code = (
            f"m <- matrix(readBin(commandArgs(TRUE), 'double', 1e7), ncol = {len(columns)});"
            f"invisible(loadNamespace('{package}'));"
            f"cat(system.time({package}::{call})[['elapsed']])"
        )
        return float(subprocess.check_output(["Rscript", "-e", code, path]))


def effect_sizes() -> Iterator[Result]:
    """yi/vi and theta for a million rows."""
    table = rare_events(10**6)
    floats = [column.astype(float) for column in table]
    ours, from_floats, theirs = best_times(
        lambda: ip.log_relative_risk(*table),
        lambda: ip.log_relative_risk(*floats),
        lambda: effectsize_2proportions(*table, statistic="risk-ratio", zero_correction=0.5),
    )
    in_r = seconds_in_r("escalc('RR', ai=m[,1], n1i=m[,2], ci=m[,3], n2i=m[,4])", *table)
    yield Result("yi/vi, 1e6 tables", ours, "statsmodels", theirs, 0.75)
    yield Result("yi/vi, 1e6 tables", ours, "metafor", in_r, 1 / 50)
    yield Result("yi/vi, float counts", from_floats, "integer counts", ours, None)
    x, n = table[:2]
    ours, from_floats, bare = best_times(
        lambda: ip.inverse_proportion(x, n),
        lambda: ip.inverse_proportion(*floats[:2]),
        lambda: (n + 1) / (x + 1),
    )
    yield Result("theta, 1e6 pairs", ours, "(n+1)/(x+1)", bare, 2)
    yield Result("theta, float counts", from_floats, "integer counts", ours, None)


def pooled_fits() -> Iterator[Result]:
    """REML from yi/vi."""
    yi, vi = ip.log_relative_risk(*rare_events(2000))
    yi = yi + np.random.default_rng(2).normal(0, 0.8, yi.size)  # so that tau^2 is not 0
    studies = replace(Studies.of(*rare_events(2000)), yi=yi, vi=vi)
    design = np.ones((yi.size, 1))
    ours, first, second = best_times(
        lambda: MODELS["reml"].fit(studies, Options()),
        lambda: meta_analyze.meta_analysis(effect=yi, variance=vi),
        lambda: VarianceBasedLikelihoodEstimator(method="reml").fit(
            yi[:, None], vi[:, None], design
        ),
    )
    in_r = seconds_in_r("rma(m[,1], m[,2])", yi, vi)
    for name, theirs in (("PyMetaAnalysis", first), ("PyMARE", second), ("metafor", in_r)):
        yield Result("REML, 2,000 studies", ours, name, theirs, 1)


def defaults() -> Iterator[Result]:
    """The default analysis against the last release's, and how its parts grow."""
    code = (
        "import sys, timeit, warnings, numpy, pyinvprop; warnings.simplefilter('ignore');"
        "data = dict(zip(['ai', 'n1i', 'ci', 'n2i'], numpy.loadtxt(sys.stdin)));"
        "print(min(timeit.repeat(lambda: pyinvprop.meta_analysis(data).ci, number=1, repeat=30)))"
    )
    with release(LAST) as folder:
        for size in (5, 20, 200):
            table = "\n".join(" ".join(map(str, column)) for column in rare_events(size))
            run = partial(
                subprocess.check_output, [sys.executable, "-c", code], input=table, text=True
            )
            ours, earlier = np.min(
                [[float(run(cwd=at)) for at in (ROOT, folder)] for _ in range(3)], 0
            )
            yield Result(f"the default, {size} studies", ours, f"release {LAST}", earlier, 1)

    def table_of(size: int) -> dict[str, np.ndarray]:
        return dict(zip(("ai", "n1i", "ci", "n2i"), rare_events(size), strict=True))

    results = (ip.meta_analysis(table_of(size)) for size in (50, 500))
    few, many = best_times(*(result.cumulative for result in results), rounds=5)
    yield Result("cumulative, 500 studies", many, "50 studies", few, 12)
    for measure in ("RR", "OR"):
        works = (partial(ip.escalc, table_of(size), measure=measure) for size in (10**5, 10**6))
        few, many = best_times(*works, rounds=1)
        yield Result(f"default yi/vi, {measure}, 1e6 rows", many, "10 x 1e5 rows", 10 * few, 1.2)


@contextmanager
def release(commit: str) -> Iterator[str]:
    """Yield a folder from which Python takes an earlier release, which comes from the history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "pyinvprop"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        compileall.compile_dir(folder, quiet=1)
        yield folder


def raw_count_models() -> Iterator[Result]:
    """`glmm` against metafor's exact model, and how both models grow."""
    code = "cat(unlist(metadat::dat.nielweise2007[c('ai', 'n1i', 'ci', 'n2i', 'year')]))"
    numbers = np.array(subprocess.check_output(["Rscript", "-e", code]).split(), float)
    columns, year = numbers.reshape(5, -1)[:4], numbers.reshape(5, -1)[4] - 2000

    def pooling(table: object, model: str, measure: str = "RR") -> Work:
        data = dict(zip(("ai", "n1i", "ci", "n2i"), table, strict=True))
        return lambda: ip.meta_analysis(data, model=model, measure=measure, check=False).ci

    (ours,) = best_times(pooling(columns, "glmm", "OR"), rounds=5)
    call = "rma.glmm(measure='OR', ai=m[,1], n1i=m[,2], ci=m[,3], n2i=m[,4], model='CM.EL')"
    yield Result("glmm, nielweise2007", ours, "metafor's CM.EL", seconds_in_r(call, *columns), 1e-3)
    data = dict(zip(("ai", "n1i", "ci", "n2i"), columns, strict=True), year=year)
    (ours,) = best_times(lambda: ip.meta_regression(data, "year", measure="OR"), rounds=5)
    theirs = seconds_in_r(call.replace("model=", "mods=m[,5], model="), *columns, year)
    yield Result("meta-regression, nielweise2007", ours, "metafor's CM.EL", theirs, 1 / 200)
    for model in ("bayes", "glmm"):
        tables = [rare_events(size) for size in (500, 5000)]
        few, many = best_times(*(pooling(table, model) for table in tables), rounds=2)
        yield Result(f"{model}, 5,000 studies", many, "10 x 500 studies", 10 * few, 1.5)
        usual, huge = best_times(
            *(pooling(columns * scale, model, "OR") for scale in (1, 10_000)), rounds=5
        )
        yield Result(f"{model}, OR, arms of a million", huge, "arms of 100", usual, None)


def bayes() -> Iterator[Result]:
    """`bayes` on published effects, where it fits the same model as bayesmeta."""
    yi, vi = ip.log_relative_risk(*rare_events(20))
    effects = {"yi": yi, "vi": vi}
    (ours,) = best_times(lambda: ip.meta_analysis(effects, model="bayes", measure="RR").ci)
    theirs = seconds_in_r(IN_BAYESMETA, yi, vi, package="bayesmeta")
    yield Result("bayes, 20 published effects", ours, "bayesmeta", theirs, 1)


def single_calls() -> Iterator[Result]:
    """One scalar call."""
    works = {
        "scalar theta": lambda: ip.inverse_proportion(0, 10),
        "scalar RR": lambda: ip.relative_risk(0, 10, 3, 12),
        "scalar yi/vi": lambda: ip.log_relative_risk(0, 10, 3, 12),
    }
    for name, ours in zip(works, best_times(*works.values(), calls=2000), strict=True):
        yield Result(name, ours, "budget", 15e-6, 1)


def excel_ranges() -> Iterator[Result]:
    """A range through xlwings' Windows call path, with COM itself faked."""
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.support import xlwings_host

    ranges = [
        xlwings_host.as_range(count[:, None].astype(float).tolist()) for count in rare_events(10**5)
    ]
    for name in ("RR_OPT", "RR_CI"):
        (ours,) = best_times(partial(xlwings_host.call, name, ranges), rounds=5)
        yield Result(f"{name}, 100,000 rows", ours, "budget", 0.5, 1)


def start_up() -> Iterator[Result]:
    """Whole processes."""
    commands = [
        [sys.executable, "-c", "import numpy"],
        [sys.executable, "-c", "import pyinvprop"],
        [Path(sys.executable).with_name("pyinvprop"), "estimate", "0", "10"],
    ]
    numpy, imported, estimated = best_times(
        *(partial(subprocess.check_output, command) for command in commands)
    )
    yield Result("import pyinvprop", imported, "import numpy", numpy, 1.3)
    yield Result("pyinvprop estimate 0 10", estimated, "import numpy", numpy, 2)


def reports() -> Iterator[Result]:
    """Whole commands that write a page, against loading the libraries that they cannot lack."""
    with tempfile.TemporaryDirectory() as folder:
        safety_review(1, 20).to_csv(Path(folder, "one.csv"), index=False)
        safety_review(40, 12).to_csv(Path(folder, "forty.csv"), index=False)
        run = partial(subprocess.check_output, cwd=folder, stderr=subprocess.DEVNULL)
        report = [Path(sys.executable).with_name("pyinvprop"), "report"]
        loading, example, one = best_times(
            partial(run, [sys.executable, "-c", "import numpy, scipy.special"]),
            partial(run, [*report, "--example", "chu2020"]),
            partial(run, [*report, "one.csv"]),
        )
        (forty,) = best_times(partial(run, [*report, "forty.csv"]), rounds=3)
    peer = "import numpy, scipy.special"
    yield Result("report, the example", example, peer, loading, 2)
    yield Result("report, 1 x 20 studies", one, peer, loading, None)
    yield Result("report, 40 x 12 studies", forty, peer, loading, None)


def word_report() -> Iterator[Result]:
    """A long review for Word, against an earlier release, which comes from the history."""
    with release(EARLIER) as folder:
        source, word = Path(folder, "forty.csv"), Path(folder, "forty.docx")
        safety_review(40, 12).to_csv(source, index=False)
        command = [sys.executable, "-m", "pyinvprop", "report", source, "-o", word]
        run = partial(subprocess.check_output, command, stderr=subprocess.DEVNULL)
        # Python takes the package from the folder that it starts in.
        ours, earlier = best_times(partial(run, cwd=ROOT), partial(run, cwd=folder), rounds=2)
    yield Result("Word, 40 x 12 studies", ours, f"release {EARLIER}", earlier, 1 / 3)


def safety_review(outcomes: int, studies: int) -> pd.DataFrame:
    """Return trials with side effects that strike from 1 in 2,000 to 1 in 10."""
    rng = np.random.default_rng(3)
    n1, n2 = rng.integers(60, 600, (2, studies))
    tables = [
        pd.DataFrame(
            {
                "study": [f"Trial {number}" for number in range(studies)],
                "outcome": f"Harm {outcome}",
            }
            | {"ai": rng.binomial(n1, risk), "n1i": n1, "ci": rng.binomial(n2, risk), "n2i": n2}
        )
        for outcome, risk in enumerate(np.geomspace(0.1, 5e-4, outcomes + 2)[1:-1])
    ]
    return pd.concat(tables)


def scaling() -> Iterator[Result]:
    """Ten million tables."""
    large = rare_events(10**7)
    small = [column[: 10**6] for column in large]
    tracemalloc.start()
    outputs = sum(array.nbytes for array in ip.log_relative_risk(*large))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Result("peak memory, 1e7 tables", peak, "the two outputs", outputs, 1.3, "B")
    ours, tenth = best_times(
        lambda: ip.log_relative_risk(*large), lambda: ip.log_relative_risk(*small), rounds=5
    )
    yield Result("yi/vi, 1e7 tables", ours, "10 x 1e6 tables", 10 * tenth, None)


def shown(value: float, unit: str) -> str:
    """Format a figure with a metric prefix."""
    scales = ((1e6, "M"), (1, ""), (1e-3, "m"), (1e-6, "µ"))
    scale, prefix = next((entry for entry in scales if value >= entry[0]), scales[-1])
    return f"{value / scale:.3g} {prefix}{unit}"


def main() -> int:
    """Print a Markdown table."""
    warnings.simplefilter("ignore", ip.EstimateWarning)
    compileall.compile_dir(Path(ip.__file__).parent, quiet=1)  # as pip does when it installs
    print("| Work | Ours | Against | Ratio | Target |\n|---|---|---|---|---|")
    missed = False
    for group in (
        effect_sizes,
        pooled_fits,
        defaults,
        raw_count_models,
        bayes,
        single_calls,
        excel_ranges,
        start_up,
        reports,
        word_report,
        scaling,
    ):
        for work, ours, name, peer, most, unit in group():
            if peer is None:
                print(f"| {work} | {shown(ours, unit)} | {name}, not installed | | NOT RUN |")
                missed = True
                continue
            misses = most is not None and ours / peer > most
            target = "" if most is None else f"≤ {most:.2g}" + (" MISSED" if misses else "")
            cells = [
                work,
                shown(ours, unit),
                f"{name}, {shown(peer, unit)}",
                f"{ours / peer:.2g}",
                target,
            ]
            print("| " + " | ".join(cells) + " |", flush=True)
            missed |= misses
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
