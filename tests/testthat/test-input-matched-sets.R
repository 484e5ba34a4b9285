set.seed(1)
group <- rep(0:1, c(14, 40))
patient <- factor(c(1:12, 50:51, 1:12, 1:2, 13:37, 37))
values <- matrix(rnorm(300 * 54), 300, dimnames = list(NULL, paste0("s", 1:54)))
values <- values + matrix(rnorm(300 * 39), 300)[, patient]
age <- rnorm(54)
shown <- c("statistic", "p_value", "n_case", "mean_diff", "share")
pooled_plemt <- function(...) plemt(..., p_method = "pooled", lambda = 1, min_p = 1e-3)

test_that("a patient term is tested as strata are, with one message", {
  for (test in list(subset_test, pooled_plemt)) {
    said <- capture_messages(result <- suppressWarnings(test(values, group, covariates = patient)))
    expect_length(grep("Dropped", said), 1)
    expect_match(said[1], '28 samples \\(26 cases and 2 controls\\).*"s13", "s14", "s29"')
    expected <- quietly(test(values, group, strata = patient))
    expect_identical(as.data.frame(result), as.data.frame(expected))
    expect_lt(mean(result$p_value <= 0.05), 0.09)
  }
})

test_that("the tests that cannot compare within strata lose the same samples, and stay valid", {
  result <- quietly(emtest_ls(values, group, covariates = patient, transform = "rank"))
  expect_equal(unique(result$n_case), 14)
  expect_lt(mean(result$p_value <= 0.05), 0.09)
  # A gap leaves a sample that the fit passes through.
  gapped <- replace(values, cbind(1:300, 3:12), NA)[, -(27:28)]
  kept <- list(group = group[-(27:28)], covariates = patient[-(27:28)], transform = "rank")
  expect_lt(mean(quietly(do.call(emtest_ls, c(list(gapped), kept)))$p_value <= 0.05), 0.09)
  table <- quietly(compare_tests(values, group, covariates = patient, tests = c("wilcoxon", "t")))
  expect_lt(max(colMeans(table <= 0.05)), 0.09)
})

test_that("matched sets are found under any coding", {
  run <- function(covariates) {
    as.data.frame(quietly(subset_test(values[1:30, ], group, covariates = covariates)))[shown]
  }
  expected <- run(list(patient = patient, age = age))
  model <- unname(model.matrix(~ age + patient, contrasts.arg = list(patient = "contr.helmert")))
  expect_equal(run(model[, -1]), expected)
  expect_equal(run(model %*% matrix(rnorm(ncol(model)^2), ncol(model))), expected)
  fit <- lm(values[1, ] ~ group + patient + age, subset = patient %in% 1:12)
  expect_equal(expected$mean_diff[1], coef(fit)[["group"]])
})

test_that("a few small levels stay covariates, but a sample on its own is left out", {
  centre <- factor(c(1, 2, rep_len(3:4, 51), 2))
  run <- function() subset_test(values[1:5, ], group, covariates = centre)
  expect_message(result <- run(), "1 sample.*\"s1\"")
  expected <- subset_test(values[1:5, -1], group[-1], covariates = centre[-1])
  expect_equal(as.data.frame(result)[shown], as.data.frame(expected)[shown])
  expect_equal(result$n_case, rep(40, 5))
})
