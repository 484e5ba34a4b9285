robust_etm_cases <- function(kind) {
  skip_if_not_installed("jsonlite")
  jsonlite::fromJSON(test_path("fixtures", "robustETM.json"), simplifyDataFrame = FALSE)[[kind]]
}

test_that("PLEMT1() gives robustETM's numbers", {
  for (case in robust_etm_cases("PLEMT1")) {
    actual <- do.call(PLEMT1, case$args)
    if (isTRUE(case$overflow)) {
      expect_lt(abs(actual - case$without_overflow), 1e-2)
    } else {
      expect_lt(abs(actual - case$robustETM), 1e-4)
    }
  }
})

test_that("sim() gives robustETM's numbers", {
  for (case in robust_etm_cases("sim")) {
    actual <- do.call(sim, case$args)
    expected <- case$robustETM
    if (isTRUE(case$overflow)) expected$mplrt_EM.TS <- case$without_overflow
    expect_named(actual, names(expected))
    expect_lt(abs(actual$mplrt_EM.TS - expected$mplrt_EM.TS), 1e-4)
    expect_lt(abs(actual$qin.TS - expected$qin.TS), 2e-2)
    expect_gt(actual$liu.TS, expected$liu.TS - 1e-6)
    classical <- c("t.TS", "logistic.TS")
    expect_equal(actual[classical], expected[classical])
    expect_same_p(actual$wilcox.p, expected$wilcox.p)
  }
})

test_that("sim() can be looped over", {
  looped <- lapply(1:2, sim, K = 3, cc = 20, i.n = 1, 4, lambda = 0.5, distn = "nbinom")
  expect_identical(looped[[2]], sim(2, 3, 20, 1, 4, 0.5, "nbinom"))
})

test_that("the statistic is that of the plain procedure, at other settings and far from 0", {
  set.seed(3)
  controls <- rgamma(14, 30)
  cases <- c(rgamma(12, 30), rgamma(6, 45))
  expect_close(
    PLEMT1(controls, cases, cc = 0.2, niter = 1, distn = "gamma"),
    slow_robust_etm(cbind(log(controls), controls), cbind(log(cases), cases), 0.2, 1), 1e-3
  )
  controls <- rnorm(20)
  cases <- c(rnorm(12), rnorm(5, 2.5))
  expect_close(
    PLEMT1(controls, cases, cc = 0.5, niter = 2, distn = "norm"),
    slow_robust_etm(cbind(controls, controls^2), cbind(cases, cases^2), 0.5, 2), 1e-3
  )
})

test_that("a heavy penalty leaves the plain fit, and no scale breaks it", {
  set.seed(4)
  controls <- rnorm(40)
  cases <- c(rnorm(25), rnorm(8, 2))
  plain <- unname(plemt(controls, cases, lambda = 1)$statistic)
  expect_equal(PLEMT1(controls, cases, cc = 1e12, distn = "norm"), plain, tolerance = 1e-6)
  for (scale in c(1e-200, 1e-6, 1e6, 1e200)) {
    expect_gte(PLEMT1(scale * controls, scale * cases, distn = "norm"), plain - 1e-6)
  }
  two_values <- list(rep(1:2, c(15, 5)), rep(1:2, c(8, 12)))
  expect_equal(
    PLEMT1(two_values[[1]], two_values[[2]], distn = "norm"),
    unname(plemt(two_values[[1]], two_values[[2]], lambda = 1)$statistic),
    tolerance = 1e-4
  )
})

test_that("PLEMT() is PLEMT1() row by row, for any container and number of threads", {
  set.seed(5)
  betas <- simulate_methylation(12, 20, 25, affected_sites = 0.5, missing = 0.05)$betas
  controls <- betas[, 1:20]
  cases <- betas[, -(1:20)]
  result <- PLEMT(controls, cases)
  statistic <- vapply(1:12, function(i) PLEMT1(na.omit(controls[i, ]), na.omit(cases[i, ])), 0)
  p <- pchisq(statistic, 2, lower.tail = FALSE)
  expect_identical(
    result,
    data.frame(PLEMT = statistic, pvalue = p, FDR = p.adjust(p, "BH"), row.names = rownames(betas))
  )
  expect_identical(PLEMT(controls, cases, threads = 1), result)
  expect_identical(PLEMT(as.data.frame(controls), data.frame(id = rownames(cases), cases)), result)
  expect_identical(PLEMT1(as.data.frame(controls)[2, ], t(t(cases[2, ]))), statistic[2])
  expect_identical(dim(PLEMT(controls[0, ], cases[0, ])), c(0L, 3L))
})

test_that("awkward rows are flagged and do not stop the run", {
  set.seed(6)
  controls <- matrix(runif(40, 0.1, 0.5), 4)
  cases <- matrix(runif(40, 0.1, 0.6), 4)
  controls[1, -1] <- NA
  cases[2, 1] <- 0
  cases[3, ] <- cases[3, ] / 4 + 0.7
  warnings <- capture_warnings(expect_message(result <- PLEMT(controls, cases), "Moved 1 value"))
  expect_length(warnings, 2)
  expect_identical(is.na(result$FDR), c(TRUE, FALSE, FALSE, FALSE))
  expect_equal(result$PLEMT[3], 20 * log(2))
})

test_that("wrong calls are refused in robustETM's own terms", {
  x <- matrix(1:24 / 25, 2, dimnames = list(c("a", "b"), NULL))
  expect_refusal(PLEMT(x, 100 * x), "`distn = \"beta\"` needs values in \\[0, 1\\]")
  expect_refusal(PLEMT(x, -x, distn = "gamma"), "`distn = \"gamma\"`")
  expect_refusal(PLEMT(x, x, distn = "t"), "`distn`")
  expect_refusal(PLEMT(x, x[1, ]), "`Y1` and `Y2` must hold the same sites")
  expect_refusal(PLEMT(x, x[2:1, ]), "different orders")
  expect_refusal(PLEMT(x, "a"), "`Y2`")
  expect_refusal(PLEMT(x, x, niter = 0), "`niter`")
  expect_refusal(PLEMT(x, x, cc = -1), "`cc`")
  expect_refusal(PLEMT1(x, x), "Try `PLEMT\\(\\)`")
  expect_refusal(PLEMT1(numeric(), 1:5), "`y1` and `y2`")
  expect_refusal(sim(1, 3, 20, 100, 1, 0.5, "norm"), "`i.n`")
  expect_refusal(sim(1, 0, 20, 1, 1, 0.5, "norm"), "`K`")
  expect_refusal(sim(1, 3, 20, 1, 1, 0.5), "`distn` is missing")
})
