"""Pooling against live metafor. Its yi/vi come from its own escalc or from the 60-digit oracle."""

import numpy as np
import pandas as pd
import pytest

import pyinvprop as ip
from tests.support import metadat, oracle
from tests.support.files import COUNTS, close, reference
from tests.support.r import r_table

pytestmark = pytest.mark.filterwarnings("ignore::pyinvprop.EstimateWarning")

FITS = """
suppressMessages(library(metafor)); options(warn = -1)
d <- read.csv(arguments[1])
effects <- list(
  opt = d,
  cochrane = escalc("RR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = d[1:4])
)
figures <- function(fit, ...) {
  p <- predict(fit)
  random <- fit$method %in% c("DL", "PM", "REML")
  data.frame(...,
    log_rr = c(fit$beta), se = fit$se, lower = exp(fit$ci.lb), upper = exp(fit$ci.ub),
    p_value = fit$pval, tau2 = fit$tau2, i2 = fit$I2, q = fit$QE, q_p_value = fit$QEp, k = fit$k,
    pi_lower = if (random) exp(p$pi.lb) else NA, pi_upper = if (random) exp(p$pi.ub) else NA,
    weights = paste(sprintf("%.17g", na.omit(weights(fit))), collapse = " ")
  )
}
out <- figures(rma.mh(measure = "RR", ai = ai, n1i = n1i, ci = ci, n2i = n2i, data = d[1:4]),
  method = "opt", model = "mh", knha = FALSE, level = 0.95)
models <- c(common = "EE", dl = "DL", pm = "PM", reml = "REML")
for (method in names(effects)) for (model in names(models)) for (knha in c(FALSE, TRUE)) {
  if (knha && model == "common") next
  level <- if (knha) 0.9 else 0.95
  fit <- rma(yi, vi, data = effects[[method]], method = models[[model]], level = 100 * level,
    test = if (knha) "knha" else "z",
    control = list(threshold = 1e-13, tol = 1e-14, maxiter = 5000, stepadj = 0.5))
  out <- rbind(out, figures(fit, method = method, model = model, knha = knha, level = level))
}
"""


def assert_same_as_metafor(data, folder):
    complete = data.dropna()
    effects = [oracle.yi_vi(*map(int, row)) for row in complete[COUNTS].to_numpy()]
    effects = pd.DataFrame(np.array(effects, float), complete.index, ["yi", "vi"])
    data[COUNTS].join(effects).to_csv(folder / "data.csv", index=False)
    fits = r_table(FITS, folder / "data.csv")
    assert len(fits) == 15
    for fit in fits.itertuples():
        ours = ip.meta_analysis(
            data, fit.method, fit.model, measure="RR", level=fit.level, knapp_hartung=fit.knha
        )
        for name in ("log_rr", "se", "p_value", "tau2", "i2", "q", "q_p_value", "k"):
            # metafor's iterations stop just short of a tau^2 of exactly 0.
            floor = 1e-9 if name in ("tau2", "i2") else 0
            expected = pytest.approx(getattr(fit, name), rel=1e-7, abs=floor)
            assert getattr(ours, name) == expected, (fit.method, fit.model, fit.knha, name)
        assert ours.ci == close((fit.lower, fit.upper), 1e-7)
        assert (ours.prediction_interval or (np.nan,) * 2) == close(
            (fit.pi_lower, fit.pi_upper), 1e-7
        )
        assert list(ours.weights.dropna()) == close(list(map(float, fit.weights.split())), 1e-7)


@pytest.mark.parametrize("name", metadat.NAMES)
def test_published_data(name, tmp_path):
    assert_same_as_metafor(metadat.load(name), tmp_path)


def test_chu_with_a_missing_row_and_one_of_all_events(chu, tmp_path):
    extra = pd.DataFrame([[np.nan, 30, 2, 28], [10, 10, 10, 10]], columns=COUNTS)
    assert_same_as_metafor(
        pd.concat([chu[COUNTS].astype(float), extra], ignore_index=True), tmp_path
    )


def test_the_stored_reference(chu):
    for row in reference("chu2020_pooled"):
        result = ip.meta_analysis(
            chu, row["method"] or "opt", row["model"], row["drop_double_zero"] == "TRUE"
        )
        expected = [float(row[name]) for name in ("k", "rr", "lower", "upper", "tau2")]
        assert [result.k, result.rr, *result.ci, result.tau2] == close(expected, 1e-9)
