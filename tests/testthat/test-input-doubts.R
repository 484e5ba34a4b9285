# Mistakes that would otherwise give a wrong number without a word.

test_that("patients given as a covariate become strata, and ordinary covariates draw no remark", {
  set.seed(1)
  values <- rnorm(60)
  group <- rep(0:1, each = 30)
  paired <- quietly(plemt(values, group = group, covariates = factor(rep(1:30, 2))))
  expected <- quietly(plemt(values, group = group, strata = rep(1:30, 2)))
  expect_identical(paired$p.value, expected$p.value)
  expect_silent(plemt(values, group = group, covariates = matrix(rnorm(300), 60)))
})

test_that("group codes given as the cases' values draw a warning, and real counts none", {
  set.seed(2)
  quietly(expect_warning(plemt(rnorm(40), rep(1:2, 20)), "only 1 and 2.*group = y"))
  expect_silent(plemt(rep(0:3, 10), rep(1:2, 20), lambda = 1, basis = "linear"))
})

test_that("a column of positions is no sample", {
  set.seed(3)
  controls <- matrix(runif(60), 2)
  cases <- matrix(runif(60), 2)
  expect_message(result <- plemt(data.frame(pos = c(100, 250), controls), cases), "\"pos\"")
  expect_identical(result$statistic, plemt(controls, cases)$statistic)
})

test_that("a misspelt name does not pair a response by position", {
  set.seed(4)
  x <- matrix(rnorm(120), 40, dimnames = list(paste0("rat", 1:40), NULL))
  y <- rev(x[, 1])
  names(y)[1] <- "typo"
  expect_refusal(bssim(x, y), "names of `y` do not match.*typo")
})

test_that("odds ratios are not taken for effects", {
  ratios <- c(0.97, 1.04, 1.01, 0.95, 1.02)
  expect_warning(hmvd_summary(ratios, rep(0.05^2, 5)), "odds ratios")
  expect_silent(hmvd_summary(log(ratios), rep(0.05^2, 5)))
})

test_that("the power formula owns up to large effects", {
  expect_warning(power_plemt(100, 0.3, shift = 3), "simulation")
  expect_warning(power_emtest_ls(100, 0.3, sd_ratio = 3), "simulation")
})

test_that("a misspelt argument of summary() is refused", {
  set.seed(5)
  results <- plemt(matrix(rnorm(400), 4), rep(0:1, 50))
  expect_refusal(summary(results, FDR = 0.2), "Did you mean `fdr`")
})

test_that("a floor without resampling is pointed out", {
  expect_message(plemt(1:20, 1:20 * 1.5, min_p = 1e-8), "`min_p` has no effect")
})

test_that("every function names the data that it was not given", {
  for (name in setdiff(getNamespaceExports("tiltmix"), "simulate_methylation")) {
    expect_error(getExportedValue("tiltmix", name)(), class = "tiltmix_error", label = name)
  }
})
