# Expected values are the paper's formulas at 60 digits.

test_that("estimates match the reference, and keep names and shape", {
  expected <- c(a = 13.132922242585574, b = 3.832656816109979)
  expect_equal(inverse_proportion(c(a = 0L, b = 2L), 10), expected, tolerance = 1e-12)
  expect_equal(relative_risk(0, 76, 12, 42), exp(-3.147577703379933), tolerance = 1e-12)
  expect_equal(inverse_proportion(matrix(0:3, 2), 3, "shifted", c = 1), 4 / matrix(1:4, 2))
  expect_identical(inverse_proportion(numeric(), 10), numeric())
})

test_that("every kind of NA gives NA, quietly", {
  for (missing in list(NA, NA_integer_, NA_real_, NaN)) {
    expect_silent(result <- inverse_proportion(missing, 10))
    expect_identical(result, NA_real_)
  }
  expect_identical(is.na(relative_risk(c(1L, NA), 10, 2, 10)), c(FALSE, TRUE))
})

test_that("counts beyond R's integers cross exactly", {
  expect_identical(inverse_proportion(0, 2^40), 2^40 + 1)
})

test_that("errors name the argument, R's position and the rule", {
  expect_error(inverse_proportion(c(1, 11), 10), "x[2] must not exceed n; got 11", fixed = TRUE)
  expect_error(inverse_proportion(factor(5), 10), "x must be numeric; got factor")
  expect_error(inverse_proportion(TRUE, 10), "x must be numeric; got logical")
  expect_error(inverse_proportion(1:4, c(10, 20)), "one length")
  expect_error(inverse_proportion(1, 10, "best"), "method must be one of opt")
})
