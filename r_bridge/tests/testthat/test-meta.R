trials <- data.frame(
  trial = c("A", "M\u00fcller", "C", "D"),
  x1 = c(0, 12, 31, NA), n1 = c(24, 140, 410, 3e9), x2 = c(3, 39, 24, 1), n2 = c(26, 138, 402, 9)
)
pool <- function(...) {
  suppressWarnings(
    meta_opt(ai = x1, n1i = n1, ci = x2, n2i = n2, data = trials, slab = trial, ...),
    classes = "pyinvprop_warning"
  )
}

test_that("the fields are metafor's figures, and each option takes effect", {
  ours <- pool(model = "dl", method = "cochrane", knapp_hartung = TRUE, level = 0.9)
  theirs <- metafor::rma(
    measure = "RR", ai = x1, n1i = n1, ci = x2, n2i = n2, data = trials[1:3, ],
    method = "DL", test = "knha", level = 90
  )
  limits <- predict(theirs, transf = exp)
  expect_equal(c(ours$estimate, ours$ci.lb, ours$ci.ub), with(limits, c(pred, ci.lb, ci.ub)))
  expect_equal(ours$prediction_interval, c(limits$pi.lb, limits$pi.ub))
  expect_equal(c(ours$tau2, ours$i2, ours$p_value, ours$k), with(theirs, c(tau2, I2, pval, k)))
  expect_equal(ours$studies$weight_percent, c(unname(weights(theirs)), NA))
  expect_identical(ours$studies$study, trials$trial)
  expect_identical(ours$studies$n1i, trials$n1)
  expect_equal(as.data.frame(ours)$upper, limits$ci.ub)
  expect_output(print(ours), sprintf("RR %.4f (90%% CI %.4f", limits$pred, limits$ci.lb), fixed = TRUE)
  expect_equal(pool(method = "shifted", c = 1)$estimate, pool(method = "fattorini")$estimate)
})

test_that("doubts are warnings, and mistakes are errors that name the cause", {
  expect_warning(
    empty <- meta_opt(ai = 0, n1i = 9, ci = 3, n2i = 9, model = "mh"), "No study has an event",
    class = "pyinvprop_warning"
  )
  expect_identical(empty$estimate, NA_real_)
  expect_identical(as.data.frame(empty)$method, NA_real_)
  expect_error(pool(model = "fixed"), "model must be one of common, dl")
  expect_error(pool(levle = 0.9), "unexpected argument 'levle'")
  expect_error(pool(level = 95), "between 0 and 1")
})

test_that("an argument is evaluated where it was written", {
  ev <- 9
  wrappers <- list(function(...) exp(c(escalc_opt(...)$yi)), function(...) meta_opt(...)$estimate)
  for (wrapper in wrappers) {
    caller <- function(ev) wrapper(ai = ev, n1i = 1000, ci = 400, n2i = 1000, method = "mle")
    expect_equal(caller(100), 0.25)
  }
})
