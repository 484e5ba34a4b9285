study <- small_study(12, 18, 22)
sheet <- transform(study$samples, age = age + 9 * (group == "case"))
call <- function(..., test = plemt) test(study$betas, group = "group", data = sheet, ...)
chips <- factor(c(rep_len(1:6, 18), rep_len(1:6, 22)))

test_that("residuals give way to the joint adjustment where they are invalid", {
  for (test in list(plemt, function(...) resampled(..., test = emtest_ls), compare_tests)) {
    for (covariates in list(~age, chips)) {
      expected <- quietly(call(covariates = covariates, adjust = "joint", test = test))
      expect_identical(quietly(call(covariates = covariates, test = test)), expected)
    }
  }
  expect_message(call(covariates = ~age), "go with the group, so `adjust = \"joint\"` is used")
  expect_message(call(covariates = chips), "5 terms for 40 samples, so")
  expect_warning(call(covariates = ~age, adjust = "residuals"), "can give false discoveries")
  dose <- c(rep(0, 15), 1, 1, 60, rep(1:2, 10), 0, 90)
  expect_lt(cor(dose, sheet$group == "case")^2, 0.01)
  expect_message(call(covariates = dose), "go with the group")
  expect_silent(balanced <- call(covariates = ~plate))
  expect_identical(balanced, expect_silent(call(covariates = ~plate, adjust = "residuals")))
  expect_identical(call(adjust = "joint"), call())
  expect_refusal(call(adjust = "both"), "`adjust` must be one of")
})

test_that("few pairs get pooled p-values unless the user asks for others", {
  set.seed(1)
  noise <- matrix(rnorm(500 * 80), 500)
  paired <- function(pairs, ...) {
    plemt(noise[, 1:(2 * pairs)], group = rep(0:1, pairs), strata = rep(1:pairs, each = 2), ...)
  }
  said <- capture_messages(result <- suppressWarnings(paired(8)))
  expect_match(said, "only 8 pairs, so `p_method = \"pooled\"` is used", all = FALSE)
  expect_identical(result, quietly(paired(8, p_method = "pooled")))
  expect_lt(mean(result$p_value <= 0.05), 0.08)
  warned <- capture_warnings(result <- suppressMessages(paired(8, p_method = "asymptotic")))
  expect_match(warned, "only 8 pairs, and can be far too small", all = FALSE)
  expect_gt(mean(result$p_value <= 0.05), 0.12)
  expect_identical(quietly(paired(40))$p_value, quietly(paired(40))$p_asymptotic)
})

test_that("the EM-test's p-values allow for strata by default", {
  ranked <- function(...) call(test = emtest_ls, transform = "rank", strata = "plate", ...)
  expect_message(ranked(min_p = 0.01), "ignore `strata`, so `p_method = \"pooled\"` is used")
  expect_warning(ranked(p_method = "asymptotic"), "ignore `strata`, and")
})

test_that("a table of asymptotic p-values says which to publish", {
  expect_length(grep("publish, use pooled p-values", capture.output(call())), 1)
  pooled <- quietly(call(p_method = "pooled", min_p = 0.01))
  expect_length(grep("publish", capture.output(pooled)), 0)
})

test_that("an earlier release's checkpoint resumes although the call now means something else", {
  values <- study$betas[, c(1:10, 19:30)]
  patient <- factor(c(1:10, 1:12))
  group <- rep(0:1, c(10, 12))
  input <- two_sample_input(values, NULL, group, NULL, covariates = patient)
  test <- plemt_definition("quadratic", 20, c(0.1, 0.5, 0.9, 1))
  data <- data_fingerprint(input$matrices, input$site_names, run_options(1, FALSE))
  run <- describe_run(test, input, two_sample_design(input), NULL, data)
  folder <- withr::local_tempdir()
  saveRDS(list(format = 1L, version = "0.3.0", run = run), file.path(folder, "manifest.rds"))
  resume <- function(...) {
    suppressWarnings(plemt(values, ..., covariates = patient, checkpoint = folder))
  }
  expect_refusal(suppressMessages(resume(group = 1 - group)), "another run")
  expect_match(capture_messages(result <- resume(group = group)), "were corrected", all = FALSE)
  expect_identical(result, quietly(plemt(values, group = group, covariates = patient)))
  expect_match(capture_messages(resume(group = group)), "12 of 12 sites already", all = FALSE)
})
