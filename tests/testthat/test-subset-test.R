# Sites of every shape, with the cases last.
varied_sites <- function(n_control, n_case) {
  n <- n_control + n_case
  few <- seq_len(n) > n - n_case / 3
  rbind(
    rnorm(n), rnorm(n, rep(0:1, c(n_control, n_case))), rnorm(n, 6 * few), rnorm(n, -6 * few),
    rnorm(n, sd = rep(c(1, 4), c(n_control, n_case))),
    rnorm(n, sd = rep(c(5, 1), c(n_control, n_case))),
    rbeta(n, 2 + 20 * few, 30), round(rbeta(n, 1 + 5 * few, 12), 1), round(rt(n, 2)), rexp(n)^3 + 2
  )
}

results_of <- function(...) {
  as.data.frame(quietly(subset_test(...)))[c("p_value", "statistic", "resamples", "p_log10_se")]
}

test_that("the statistic is the one in the help page", {
  set.seed(1)
  for (sizes in list(c(4, 3), c(12, 12), c(9, 40), c(70, 31))) {
    x <- varied_sites(sizes[1], sizes[2])
    is_case <- rep(c(FALSE, TRUE), sizes)
    plain <- apply(x, 1, function(site) plain_subset_statistic(plain_scores(site), is_case))
    expect_close(results_of(x, group = is_case)$statistic, plain, 1e-9)
  }
})

test_that("the statistic with strata is the one in the help page", {
  set.seed(2)
  is_case <- rep(c(FALSE, TRUE), each = 18)
  for (strata in list(rep(1:18, 2), rep(c(1:3, 1:3), c(3, 5, 10, 9, 5, 4)))) {
    x <- varied_sites(18, 18)[-(8:9), ]
    x[1:4, ] <- x[1:4, ] + rep(3 * rnorm(18)[strata], each = 4)
    plain <- function(site) plain_subset_statistic(plain_scores(site, strata), is_case, strata)
    found <- results_of(x, group = is_case, strata = strata)
    expect_close(found$statistic, apply(x, 1, plain), 1e-8)
  }
})

test_that("small designs get the exact p-value, with ties, missing values and pairs", {
  set.seed(3)
  x <- varied_sites(5, 6)
  is_case <- rep(c(FALSE, TRUE), c(5, 6))
  exact <- apply(x, 1, plain_subset_p, is_case, all_labellings(11, 6))
  expect_equal(results_of(x, group = is_case)$p_value, exact)
  expect_equal(results_of(cbind(NA, x), group = c(TRUE, is_case))$p_value, exact)

  x <- varied_sites(7, 7)[c(2, 3, 7), ]
  flips <- t(expand.grid(rep(list(c(FALSE, TRUE)), 7)))
  is_case <- rep(c(FALSE, TRUE), each = 7)
  exact <- apply(x, 1, plain_subset_p, is_case, rbind(flips, !flips), rep(1:7, 2))
  expect_equal(results_of(x, group = is_case, strata = rep(1:7, 2))$p_value, exact)
})

test_that("far tails agree with exact laws", {
  group <- rep(0:1, each = 40)
  two_valued <- results_of(c(1:40 <= 5, 1:40 <= 36) + 0, group = group)
  expect_equal(log(two_valued$p_value), log(2 * phyper(5, 41, 39, 40)))

  # Only the two labellings that separate the groups reach their statistic.
  for (n in c(12, 17)) {
    apart <- results_of(seq_len(2 * n), group = rep(0:1, each = n))
    error <- log10(apart$p_value * choose(2 * n, n) / 2)
    expect_lt(abs(error), 4 * apart$p_log10_se)
    expect_lt(apart$p_log10_se, 0.2)
  }
  floor <- subset_test(1:80, group = group)
  expect_identical(c(floor$p.value, floor$p_at_floor), c(1e-12, 1))
})

test_that("a p-value depends on the site's values and the design alone", {
  set.seed(4)
  x <- varied_sites(16, 16)
  x[c(2, 40, 77)] <- NA
  group <- rep(0:1, each = 16)
  for (strata in list(NULL, rep(1:16, 2), rep(1:4, 8))) {
    seed <- .Random.seed
    table <- results_of(x, group = group, strata = strata)
    expect_identical(.Random.seed, seed)
    shuffle <- sample(32)
    again <- results_of(
      x[10:1, shuffle], group = group[shuffle], strata = strata[shuffle], threads = 1
    )
    expect_identical(as.list(again[10:1, ]), as.list(table))
    for (row in c(3, 8)) {
      alone <- results_of(x[row, ], group = group, strata = strata)
      expect_identical(as.list(alone), as.list(table[row, ]))
    }
  }
})

test_that("betas and M-values, and values of any size, give the same result", {
  set.seed(5)
  betas <- simulate_methylation(40, 20, 25, affected_sites = 0.5)$betas
  group <- rep(0:1, c(20, 25))
  m <- log2(betas / (1 - betas))
  for (same in list(m, -m, (m - 9) * 1e300, (m - 9) * 1e-300)) {
    expect_equal(results_of(same, group = group), results_of(betas, group = group))
  }
})

test_that("the level holds with skewness, missing values, ties and strata", {
  set.seed(6)
  group <- rep(0:1, c(14, 26))
  x <- matrix(rbeta(3000 * 40, 0.7, 4), 3000)
  batch <- rep(1:4, 10)
  p_values <- list(
    results_of(x, group = group),
    results_of(replace(x, runif(length(x)) < 0.15, NA), group = group),
    results_of(round(x, 1), group = group),
    results_of(x * rep(batch^2, each = 3000), group = group, strata = batch)
  )
  for (result in p_values) {
    expect_lt(mean(result$p_value <= 0.05, na.rm = TRUE), 0.06)
    expect_gt(mean(result$p_value <= 0.05, na.rm = TRUE), 0.035)
  }
})

test_that("pairs are used", {
  set.seed(7)
  patient <- rnorm(20, sd = 10)
  x <- rnorm(40, c(patient, patient + 2))
  expect_gt(subset_test(x[1:20], x[21:40])$p.value, 0.1)
  expect_lt(subset_test(x, group = rep(0:1, each = 20), strata = rep(1:20, 2))$p.value, 1e-3)
})

test_that("groups that are too small draw a message that names the moderated test", {
  set.seed(8)
  expect_message(subset_test(1:3, 4:6), "only 20 ways.*moderated = TRUE")
  expect_message(
    subset_test(matrix(rnorm(800), 100), group = rep(0:1, 4)), "only 70 ways.*moderated = TRUE"
  )
  expect_no_message(subset_test(1:6, 7:12))
})

test_that("untestable sites get a status", {
  x <- rbind(1, c(NA, NA, 1:6), c(Inf, 1:7), 1:8)
  results <- quietly(subset_test(x, group = rep(0:1, each = 4)))
  expect_identical(results$status, c("constant", "too_few", "non_finite", "ok"))
  expect_identical(is.na(results$p_value), c(TRUE, TRUE, TRUE, FALSE))
  paired <- function(x) quietly(subset_test(x, group = rep(0:1, 5), strata = rep(1:5, each = 2)))
  expect_identical(paired(c(NA, NA, 3:8, NA, 10))$status, "ok")
  expect_identical(paired(c(NA, 2, 3, NA, NA, 6:10))$status, "too_few")
  expect_identical(nrow(quietly(subset_test(x[0, ], group = rep(0:1, each = 4)))), 0L)
})

test_that("results print, plot and tidy like those of plemt()", {
  study <- small_study()
  results <- quietly(subset_test(study$betas, group = study$samples$group))
  one <- subset_test(study$betas[1, ], group = study$samples$group)
  expect_output(print(results), "30 sites, permutation p-values")
  expect_output(print(one), "LR = .*resamples")
  expect_identical(dim(affected_cases(results, study$betas, sites = 1:2)), c(2L, 12L))
  withr::local_pdf(NULL)
  expect_identical(plot(results), results)
  expect_identical(plot(one), one)
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(results)$p.value, results$p_value)
})

test_that("it finds what limma and plemt() find on real arrays", {
  # The discoveries of the better of the two.
  for (array in list(list("hcc_liver", "tumour", 648), list("glioma_chr9", "gbm", 709))) {
    data <- shared_array(array[[1]])
    results <- quietly(subset_test(data$betas, group = data$samples$group == array[[2]]))
    expect_gt(sum(results$p_adjusted <= 0.05, na.rm = TRUE), 0.9 * array[[3]])
  }
})

test_that("moderately tied sites of large groups share a law that is near their own", {
  set.seed(1)
  group <- rep(0:1, c(70, 50))
  values <- round(3 * (matrix(rnorm(150 * 120), 150) + outer(runif(150, 0, 1.2), group))) / 3
  shared <- subset_test(values, group = group)
  # Three missing samples leave the same test, but no law to share.
  padded <- cbind(values, NA, NA, NA)
  own <- subset_test(padded, group = c(group, 0, 0, 1))
  expect_equal(shared$statistic, own$statistic)
  expect_gt(mean(shared$resamples != own$resamples), 0.9)
  error <- log10(shared$p_value / own$p_value)[own$p_value > 1e-11]
  expect_lt(abs(mean(error)), 0.1)
  expect_lt(max(abs(error)), 0.5)
})
