"""Fit both models of the raw counts to real analyses: do they work, and does the default warn?

Usage: python benchmarks/real_analyses.py ANALYSES.csv [EVERY]. It takes every EVERYth analysis,
and exits 1 if a fit fails or strays.
"""

import sys
import time
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from analyses import read_analyses

import pyinvprop as ip
from pyinvprop.meta.defaults import options_for
from pyinvprop.meta.pool import pool


def outcome(result: ip.MetaAnalysis) -> str:
    """Say what kind of result this is."""
    lower, upper = result.ci
    if result.tau2_ci and not result.tau2_ci.lower <= result.tau2 <= result.tau2_ci.upper:
        return "FAILED"
    if not np.isnan(result.estimate):
        return "an estimate" if lower <= result.estimate <= upper and lower < upper else "FAILED"
    if not result.warnings:
        return "FAILED"
    return "no information" if np.isnan(lower) else "an interval alone"


def main(path: str, every: str = "1") -> int:
    """Print a line for each model and measure, and how often the default warns.

    That count leaves out the analyses with no event in one arm of any study.
    """
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", ip.EstimateWarning)
    analyses = list(read_analyses(path).values())[:: int(every)]
    tables = [pd.DataFrame(counts.numbers) for counts in analyses]
    missed = False
    for model in ("bayes", "glmm"):
        for measure in ("RR", "OR"):
            seconds, outcomes = [], Counter()
            for table in tables:
                start = time.perf_counter()
                result = ip.meta_analysis(table, model=model, measure=measure)
                seconds.append(time.perf_counter() - start)
                outcomes[outcome(result)] += 1
            median = np.median(seconds)
            missed |= "FAILED" in outcomes
            print(f"{model} {measure}: median {1e3 * median:.1f} ms; {dict(outcomes)}", flush=True)
    for measure in ("RR", "OR", "RD"):
        kinds, warned, total = Counter(), 0, 0
        for counts in analyses:
            if not (counts["ai"].any() and counts["ci"].any()):
                continue
            studies = replace(counts, measure=measure)
            doubts = pool(studies, options_for(studies)).warnings
            kinds.update(doubt.kind for doubt in doubts)
            warned, total = warned + bool(doubts), total + 1
        print(f"{measure}: the default warns or asks in {warned} of {total:,}: {dict(kinds)}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
