library(testthat)
library(pyinvprop)

test_check("pyinvprop")
