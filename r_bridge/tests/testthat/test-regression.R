trials <- data.frame(
  ai = c(0, 4, 2, 9, 1, 7, 12, 3, 6, 15, 5, 8), n1i = 100 + 10 * 1:12, ci = c(5, 9, 8, 12, 3, 6, 11, 9, 5, 9, 11, 4),
  n2i = 150, year = 2001:2012, design = factor(rep(c("open", "blind", "cohort"), 4), c("open", "blind", "cohort"))
)
quietly <- function(fit) suppressWarnings(fit, classes = "pyinvprop_warning")
same <- function(ours, theirs) expect_equal(as.vector(unlist(ours)), as.vector(unlist(theirs)), tolerance = 1e-6)
dat <- suppressMessages(quietly(escalc_opt(trials)))

test_that("a formula means what it does in metafor", {
  for (mods in c(~year, ~ year + design, ~ log(year - 2000) * design, ~ poly(year, 2), ~ I(year > 2005))) {
    ours <- quietly(meta_opt(trials, mods = mods, model = "dl", subset = -2))
    theirs <- metafor::rma(dat, mods = mods, method = "DL", subset = -2)
    expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
    same(vcov(ours), vcov(theirs))
    same(confint(ours, level = 90), metafor::rma(dat, mods = mods, method = "DL", subset = -2, level = 90)[c("ci.lb", "ci.ub")])
    same(ours$joint_test, theirs[c("QM", "m", "QMp")])
    same(predict(ours, transf = exp), as.data.frame(predict(theirs, transf = exp))[c("pred", "ci.lb", "ci.ub")])
    same(predict(ours, newdata = trials[c(3, 7), ]), predict(ours)[c(2, 6), ])
  }
})

test_that("newmods, vectors and update work as there", {
  ours <- quietly(meta_opt(trials, mods = ~ year + design, model = "dl"))
  theirs <- metafor::rma(dat, mods = ~ year + design, method = "DL")
  at <- c(2005, 1, 0)
  same(predict(ours, newmods = at), as.data.frame(predict(theirs, newmods = at))[c("pred", "se", "ci.lb", "ci.ub")])
  same(predict(ours, newmods = c(designblind = 1, year = 2005, designcohort = 0)), predict(ours, newmods = at))
  expect_warning(predict(ours, newmods = c(2030, 0, 0)), "from 2001 to 2012")
  expect_error(predict(ours, newmods = 2005), "a number for each of: year, designblind")
  plain <- meta_opt(trials, mods = year)
  expect_identical(plain$model, "glmm")
  same(coef(update(meta_opt(trials, model = "glmm"), mods = ~year)), coef(plain))
  expect_s3_class(update(plain, mods = NULL, model = "mh"), "meta_opt")
  expect_error(meta_opt(trials, mods = ~ year - 1), "no left side")
  expect_error(meta_opt(trials, mods = ~year, model = "mh"), "fits no meta-regression")
  expect_warning(meta_opt(trials, mods = replace(year, 3, NA)), "Left out 1 study with no value")
})

test_that("it prints, plots and reports", {
  fit <- quietly(meta_opt(trials, mods = ~ year + design))
  expect_output(print(summary(fit)), "design: blind")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(regplot(fit))
  expect_silent(plot(fit, mod = "design", main = "By design"))
  plot(fit, file = picture <- tempfile(fileext = ".png"))
  expect_gt(file.size(picture), 1e4)
  write_report(fit, page <- tempfile(fileext = ".html"))
  expect_true(any(grepl("Where design is blind rather than open", readLines(page, warn = FALSE))))
})
