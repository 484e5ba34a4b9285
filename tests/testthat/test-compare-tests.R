classical <- c("est", "t", "wilcoxon", "logistic", "f", "ks")

expect_base_r <- function(controls, cases) {
  actual <- as.matrix(quietly(compare_tests(controls, cases, tests = classical)))
  by_row <- function(i) base_r_p_values(controls[i, ], cases[i, ])
  expected <- t(vapply(seq_len(nrow(cases)), by_row, numeric(6)))
  # Base R loses the far tails of `f` and `ks` to subtraction.
  expect_lt(max(abs(actual - expected) / (expected + 1e-5)), 1e-6)
  expect_same_p(actual[, 1:4], expected[, 1:4], 1e-6)
}

test_that("the classical tests are base R's, on both sides of each switch to an exact law", {
  set.seed(1)
  for (sizes in list(c(3, 4), c(12, 7), c(49, 49), c(49, 50), c(99, 101), c(100, 100), c(5, 700))) {
    controls <- matrix(rnorm(12 * sizes[1]), 12)
    cases <- matrix(rnorm(12 * sizes[2], c(0, 0.3, -1), c(1, 2)), 12)
    if (sizes[1] > 3) controls[1:4, 1] <- NA
    expect_base_r(controls, cases)
    expect_base_r(round(controls, 1), round(cases, 1))
    if (sizes[1] > 10) expect_base_r(sign(round(controls)), sign(round(cases)))
  }
  expect_base_r(rbind(1:9), rbind(9:1))
})

test_that("the classical tests are base R's on a real array", {
  coad <- shared_array("tcga_coad_450k")
  tumour <- coad$samples$group == "tumour"
  expect_base_r(coad$betas[1:80, !tumour], coad$betas[1:80, tumour])
})

test_that("far tails keep their accuracy", {
  expect_warning(p <- compare_tests(1:60, 100 + 50 * (1:60), tests = c("f", "ks")), "overlap")
  expect_equal(p$ks * choose(120, 60), 2)
  expect_equal(log(p$f), log(2 * pf(1 / 2500, 59, 59)))
})

test_that("MELRT is what the paper's EM algorithm reaches", {
  set.seed(2)
  for (shift in c(0, 1, 3, -4)) {
    controls <- rt(30, 5)
    cases <- rt(24, 5) + shift * (1:24 <= 5)
    p <- compare_tests(controls, cases, tests = "melrt")$melrt
    expect_close(qchisq(p, 1, lower.tail = FALSE), slow_melrt(controls, cases), 1e-3)
  }
})

test_that("the mixture tests' columns are those functions' asymptotic p-values", {
  set.seed(3)
  x <- matrix(rnorm(20 * 60), 20, dimnames = list(letters[1:20], NULL))
  group <- rep(c("tumour", "normal"), 30)
  p <- compare_tests(x, group)
  expect_named(p, c(
    "plemt", "emtest_ls", "est", "melrt", "mlrt", "t", "wilcoxon", "logistic", "f", "ks"
  ))
  expect_identical(rownames(p), letters[1:20])
  expect_identical(p$plemt, plemt(x, group)$p_value)
  expect_identical(p$emtest_ls, emtest_ls(x, group, p_method = "asymptotic")$p_value)
  input <- two_sample_input(x, group, NULL, NULL)
  mlrt <- two_sample_test(mlrt_definition(), input, "", "asymptotic", 1e-4, 1, FALSE)
  expect_identical(p$mlrt, mlrt$p_value)
  expect_identical(compare_tests(x, group, threads = 1), p)
  for (test in names(p)) expect_identical(compare_tests(x, group, tests = test), p[test])
  expect_same_p(unlist(compare_tests(x[7, ], group = group)), unlist(p[7, ]))
  for (moved in list(1e-200 * x, 1e200 * x, 1e4 - x)) {
    expect_same_p(unlist(compare_tests(moved, group)), unlist(p), 1e-5)
  }
  expect_warning(compare_tests(exp(2 * x), group), "controls are not normal")
})

test_that("containers and delayed matrices give the same", {
  skip_if_not_installed("SummarizedExperiment")
  set.seed(4)
  study <- simulate_methylation(30, 10, 12)
  delayed <- DelayedArray::DelayedArray(study$betas)
  samples <- study$samples["group"]
  experiment <- SummarizedExperiment::SummarizedExperiment(delayed, colData = samples)
  expect_identical(
    quietly(compare_tests(experiment, group = "group")),
    quietly(compare_tests(study$betas, study$samples$group))
  )
})

test_that("awkward sites get NA and one warning for each cause", {
  x <- rbind(
    fine = c(1, 5, 2, 7, 3, 8, 4, 6), few = c(NA, NA, 1:6), flat = 1, infinite = c(1:7, Inf),
    steps = rep(1:2, each = 4)
  )
  tests <- c("plemt", "melrt", classical)
  warnings <- capture_warnings(p <- compare_tests(x, rep(0:1, each = 4), tests = tests))
  expect_length(warnings, 4)
  expect_equal(rowSums(is.na(p)), c(fine = 0, few = 8, flat = 8, infinite = 8, steps = 2))
  expect_identical(dim(compare_tests(x[0, ], rep(0:1, each = 4))), c(0L, 10L))
  expect_refusal(compare_tests(1:5, 2:6, tests = c("t", "wilcox")), "not \"wilcox\"")
  expect_refusal(compare_tests(1:5, 2:6, tests = NULL), "`tests`")
  expect_refusal(compare_tests(1:5, 2:6, test = "t"), "Did you mean `tests`")
})

test_that("a comparison prints, sums up and plots", {
  set.seed(5)
  study <- simulate_methylation(100, 50, 50, affected_sites = 0.3)
  p <- compare_tests(study$betas, study$samples$group, tests = c("plemt", "t"))
  expect_output(print(p[1:20, "t", drop = FALSE]), "controls: control.*10 more rows")
  found <- vapply(p, p.adjust, numeric(100), method = "BH") <= 0.05
  expect_equal(summary(p)$discoveries, unname(colSums(found)))
  expect_equal(summary(p)["plemt", "unique"], sum(found[, "plemt"] & !found[, "t"]))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(p, main = "Simulated"), p)
  expect_refusal(plot(p[0, ]), "nothing to plot")
})
