# Kinds of values crossed with designs. inst/validation/random-nulls.R is the long version.
source(system.file("scripts", "helper-crossing.R", package = "tiltmix"), local = TRUE)
source(system.file("scripts", "helper-nulls.R", package = "tiltmix"), local = TRUE)

# The limits are those that a valid test passes 9,999 times in 10,000. So that no test passes by
# saying nothing, most sites must have a p-value, and a twentieth of these must be below a half.
expect_valid <- function(p, label) {
  expect_gt(mean(!is.na(p)), 0.75, label = paste(label, "in the share tested"))
  p <- stats::na.omit(p)
  for (level in c(0.05, 0.005)) {
    expect_lte(sum(p <= level), qbinom(0.9999, length(p), level), label = paste(label, "at", level))
  }
  expect_gt(min(p, 1) * length(p), 1e-4, label = paste(label, "at its best site"))
  expect_gt(mean(p < 0.5), 0.05, label = paste(label, "below a half"))
}

test_that("the check of p-values can fail", {
  failures <- function(p) {
    count <- 0
    withCallingHandlers(expect_valid(p, ""), expectation = function(outcome) {
      count <<- count + inherits(outcome, "expectation_failure")
      invokeRestart("continue_test")
    })
    count
  }
  uniform <- ppoints(500)
  expect_equal(failures(uniform), 0)
  for (p in list(c(rep(NA, 499), 1), rep(1, 500), uniform^1.5, c(uniform, 1e-9))) {
    expect_gt(failures(p), 0)
  }
})

test_that("every test holds its level in null studies that are drawn at random", {
  for (number in 1:24) {
    study <- null_study(number, 400, list(c(20, 20), c(15, 45), c(45, 15)))
    tests <- c("subset_test", names(crossing_tests)[2 + number %% 3][number <= 9])
    for (test in tests) {
      p <- crossing_result(test, study$arguments, min_p = 1e-4)$p_value
      expect_false(judge_nulls(p)$wrong, label = paste(test, "in", study$label))
      expect_gt(mean(!is.na(p)), 0.75, label = paste(test, "in", study$label))
    }
  }
})

tied_study <- function(kind, design = "confounded sex", sites = 30, ...) {
  set.seed(1)
  crossing_study(kind, design, c(20, 20), sites, ...)
}

test_that("subset_test() holds its level for every kind of value in every design", {
  for (kind in names(crossing_kinds)) {
    for (design in names(crossing_designs)) {
      set.seed(nchar(kind) + 20 * nchar(design))
      study <- crossing_study(kind, design, c(30, 30), 500)
      p <- crossing_result("subset_test", study)$p_value
      expect_valid(p, paste(kind, "with", design))
    }
  }
})

test_that("regions hold their level for every kind of value in every design", {
  for (kind in names(crossing_kinds)) {
    p <- lapply(names(crossing_designs), function(design) {
      set.seed(nchar(kind) + 20 * nchar(design))
      study <- crossing_study(kind, design, c(30, 30), 300, region = 3)
      p <- crossing_result("subset_test", study)$p_value
      expect_valid(p, paste("regions of", kind, "with", design))
      p
    })
    expect_valid(unlist(p), paste("regions of", kind))
  }
})

test_that("every test holds its level with zeros, a confounder, gaps and unequal groups", {
  set.seed(1)
  study <- crossing_study("60% zeros", "confounded sex", c(45, 15), 1000, missing = 0.005)
  for (test in names(crossing_tests)) {
    expect_valid(crossing_result(test, study, min_p = 1e-3)$p_value, test)
  }
  for (adjust in c("residuals", "joint")) {
    tests <- c("wilcoxon", "ks", "t")
    table <- quietly(do.call(compare_tests, c(study, list(tests = tests, adjust = adjust))))
    for (test in c("wilcoxon", "ks")) expect_valid(table[[test]], paste(test, adjust))
  }
})

test_that("a few ones among zeros are no discovery for having a covariate", {
  ones <- replace(numeric(80), c(1:5, 41:42), 1)
  study <- list(ones, group = rep(0:1, each = 40), covariates = rep(0:1, 40))
  for (test in setdiff(names(crossing_tests), "moderated")) {
    result <- crossing_result(test, study, min_p = 0.01)
    expect_gt(result$p.value, 0.05)
    expect_equal(result$estimate[["mean_diff"]], -3 / 40)
  }
})

test_that("the share's bound holds where ties meet a confounder", {
  for (kind in c("60% zeros", "calls", "rounded")) {
    result <- crossing_result("subset_test", tied_study(kind, sites = 400))
    expect_lt(mean(result$share_lower > 0, na.rm = TRUE), 0.08)
  }
})

test_that("cases with the same value are equally likely to be affected", {
  values <- c(rep(0:1, each = 20), rep(0:1, c(36, 4)))
  site <- quietly(subset_test(values, group = rep(0:1, each = 40), covariates = sin(1:80)))
  cases <- site$samples[site$samples$is_case, ]
  expect_gt(cases$probability[1], 0.3)
  expect_equal(cases$probability, rep(cases$probability[c(1, 40)], c(36, 4)))
})

test_that("ties are broken alike whatever the samples' order, the seed and the covariates' units", {
  for (kind in c("rounded", "calls", "uneven depth")) {
    for (design in c("confounded sex", "batches, sex and age")) {
      study <- tied_study(kind, design, missing = 0.03, shift = c(0, 5))
      turn <- sample(40)
      moved <- lapply(study, function(part) {
        if (is.list(part)) part[turn, , drop = FALSE] else rbind(part)[, turn]
      })
      if (!is.null(moved$strata)) moved$strata <- -moved$strata
      if (is.null(moved$coverage)) moved$covariates <- 12 * moved$covariates - 5
      shown <- c("statistic", "p_value", "share", "mean_diff")
      expect_equal(
        crossing_result("subset_test", moved, threads = 1)[shown],
        crossing_result("subset_test", study, threads = 2)[shown]
      )
    }
  }
})

test_that("breaking ties costs little power", {
  skip_if_not_installed("limma")
  study <- tied_study("rounded", sites = 600, shift = 5)
  found <- function(p) sum(p < 0.001, na.rm = TRUE)
  ours <- crossing_result("subset_test", study)$p_value
  expect_gt(found(ours), 0.8 * found(crossing_limma(study)))
})
