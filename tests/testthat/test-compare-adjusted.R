study <- small_study(8, 30, 30)
values <- replace(qlogis(study$betas), c(9, 250), NA)
sheet <- transform(study$samples, is_case = group == "case", pair = rep(1:30, 2))
sheet$age <- sheet$age + 6 * sheet$is_case

compared <- function(..., x = values) quietly(compare_tests(x, "group", data = sheet, ...))
by_site <- function(p_value, x = values) unname(apply(x, 1, p_value))

test_that("covariates enter the regressions, and adjust the values of the other tests", {
  p <- compared(covariates = ~ age + plate)
  wald <- function(x) {
    fit <- glm(is_case ~ x + age + plate, binomial, sheet, epsilon = 1e-14)
    coef(summary(fit))["x", 4]
  }
  expect_equal(p$logistic, by_site(wald), tolerance = 1e-5)
  welch <- function(x) {
    fit <- lm(x ~ is_case + age + plate, sheet)
    weights <- solve(crossprod(model.matrix(fit)), t(model.matrix(fit)))[2, ]
    sums <- rowsum(cbind(weights^2, residuals(fit)^2, 1 - hatvalues(fit)), +fit$model$is_case)
    parts <- sums[, 1] * sums[, 2] / sums[, 3]
    2 * pt(-abs(coef(fit)[[2]]) / sqrt(sum(parts)), sum(parts)^2 / sum(parts^2 / sums[, 3]))
  }
  expect_equal(p$t, by_site(welch))
  residuals <- t(apply(values, 1, function(x) {
    residuals(lm(x ~ age + plate, sheet, na.action = na.exclude))
  }))
  others <- setdiff(names(p), c("t", "logistic"))
  expect_equal(as.matrix(p[others]), as.matrix(compared(x = residuals)[others]), tolerance = 1e-5)
})

test_that("the joint adjustment is that of plemt(), and leaves the regressions alone", {
  joint <- compared(covariates = ~age, adjust = "joint")
  own <- quietly(plemt(values, "group", data = sheet, covariates = ~age, adjust = "joint"))
  expect_identical(joint$plemt, own$p_value)
  expect_equal(joint[c("t", "logistic")], compared(covariates = ~age)[c("t", "logistic")])
  aged <- values + outer(1:8, sheet$age)
  expect_equal(compared(x = aged, covariates = ~age, adjust = "joint"), joint, tolerance = 1e-5)
})

test_that("pairs are compared as pairs", {
  p <- compared(strata = "pair")
  expect_named(p, c("plemt", "t", "wilcoxon", "logistic"))
  expect_identical(p$plemt, quietly(plemt(values, "group", data = sheet, strata = "pair"))$p_value)
  expect_same_p(p$t, by_site(function(x) t.test(x[1:30], x[31:60], paired = TRUE)$p.value))
  expect_message(compare_tests(values, sheet$group, strata = sheet$pair), "no form within strata")
  expect_refusal(compared(strata = "pair", tests = c("t", "ks")), 'cannot be used with "ks"')
  level <- compared(x = rep(1:30 / 7, 2), strata = "pair", tests = c("t", "wilcoxon", "logistic"))
  expect_true(all(is.na(level)))
})

test_that("within strata, values and aligned ranks get conditional logistic score tests", {
  skip_if_not_installed("survival")
  score_test <- function(x) {
    model <- Surv(rep(1, 60), is_case) ~ x + strata(plate)
    environment(model) <- list2env(list(Surv = survival::Surv, strata = survival::strata))
    fit <- survival::coxph(model, cbind(sheet, x), method = "exact")
    pchisq(fit$score, 1, lower.tail = FALSE)
  }
  aligned_ranks <- function(x) {
    rank(round(x - ave(x, sheet$plate, FUN = function(v) mean(v, na.rm = TRUE)), 9), "keep")
  }
  tied <- round(values, 1)
  p <- compared(x = tied, strata = "plate")
  expect_equal(p$logistic, by_site(score_test, tied))
  expect_equal(p$wilcoxon, by_site(function(x) score_test(aligned_ranks(x)), tied))
})

test_that("subset_test() can be chosen, and awkward sites are reported once", {
  values[1, ] <- 1
  run <- function(test, x, ...) test(x, "group", data = sheet, covariates = ~age, ...)
  warnings <- capture_warnings(p <- run(compare_tests, values, tests = c("subset_test", "t")))
  expect_length(warnings, 1)
  expect_identical(p$subset_test, quietly(run(subset_test, values))$p_value)
  expect_identical(rownames(summary(p)), c("subset_test", "t"))
  one <- run(compare_tests, values[3, ], tests = "subset_test")
  expect_identical(one$subset_test, run(subset_test, values[3, ])$p.value)
})
