study <- small_study(12, 18, 22)
sheet <- transform(study$samples, is_case = group == "case")
sheet$age <- sheet$age + 9 * sheet$is_case
betas <- study$betas + outer(1:12 / 3000, sheet$age)
run <- function(x = betas, test = plemt, ...) {
  quietly(test(x, group = "group", data = sheet, p_method = "asymptotic", ...))
}

test_that("a covariate that changes the spread is not taken for an affected subset", {
  set.seed(1)
  group <- rep(0:1, each = 100)
  confounder <- rnorm(200, group)
  noise <- matrix(rnorm(600 * 200), 600) * rep(exp(0.25 * confounder), each = 600)
  size <- function(test, ...) {
    mean(quietly(test(noise, group = group, covariates = confounder, ...))$p_value < 0.05)
  }
  expect_lt(size(plemt), 0.09)
  expect_lt(size(plemt, adjust = "joint"), 0.09)
  expect_lt(size(subset_test), 0.08)
})

test_that("the joint adjustment agrees with plain R, at ordinary and at awkward sites", {
  set.seed(2)
  x <- cbind(sheet$age, sheet$sex == "F")
  modes <- matrix(runif(240) < plogis(rep(sheet$age, each = 6) / 8 - 9), 6)
  fanning <- betas[7:12, ]^3 * exp(sheet$age[col(modes)] / 5)
  values <- unname(rbind(betas, betas[1:6, ] / 4 + 0.6 * modes, fanning))
  expect_true(anyNA(values))
  is_ordinary <- apply(values, 1, function(v) {
    plain_is_ordinary(na.omit(v), sheet$is_case[!is.na(v)], x[!is.na(v), ])
  })
  expect_gt(min(table(is_ordinary)), 8)
  for (ranks in c(FALSE, TRUE)) {
    test <- if (ranks) function(...) emtest_ls(..., transform = "rank") else plemt
    plain <- t(apply(values, 1, plain_adjusted, sheet$is_case, x, ranks))
    colnames(plain) <- colnames(values) <- sheet$sample
    joint <- run(values, test, covariates = ~ age + sex, adjust = "joint")
    expect_close(joint$statistic, run(plain, test)$statistic, 1e-4)
  }
})

test_that("without outliers, the adjusted values' t-test is the analysis of covariance", {
  p_value <- function(formula) coef(summary(lm(formula, sheet)))["is_caseTRUE", 4]
  for (effect in c(0, 1, 2)) {
    value <- sin(1:40 * 2.4) + sheet$age / 5 + (sheet$plate == "P1") + effect * sheet$is_case
    tested <- run(value, covariates = ~ age + sex, strata = "plate", adjust = "joint")$samples$value
    expected <- p_value(value ~ plate + age + sex + is_case)
    expect_close(log(p_value(tested ~ plate + is_case)), log(expected), 5e-3)
  }
})

test_that("a test of ranks reports effects on the data's own scale", {
  joint <- run(test = emtest_ls, transform = "rank", covariates = ~ age + sex, adjust = "joint")
  own_scale <- c("mean_diff", "sd_ratio", "mean_diff_se")
  expect_equal(joint[own_scale], run(covariates = ~ age + sex, adjust = "joint")[own_scale])
})

test_that("`mean_diff` is the regression's coefficient, whatever the adjustment", {
  coefficient <- function(terms) {
    apply(betas, 1, function(value) coef(lm(reformulate(c("is_case", terms), "value"), sheet))[[2]])
  }
  for (adjust in c("residuals", "joint")) {
    result <- run(covariates = ~ age + sex, adjust = adjust)
    expect_close(result$mean_diff, coefficient(c("age", "sex")), 1e-12)
    expect_equal(result$mean_case - result$mean_control, result$mean_diff)
    result <- run(covariates = ~ age + sex, strata = "plate", adjust = adjust)
    expect_close(result$mean_diff, coefficient("age + sex + plate"), 1e-12)
  }
  expect_close(run(strata = "plate")$mean_diff, coefficient("plate"), 1e-12)
  for (size in c(1e-300, 1e300)) {
    scaled <- run(betas * size, covariates = ~ age + sex, strata = "plate", adjust = "joint")
    expect_equal(scaled$mean_diff_se / size, result$mean_diff_se)
  }
})

test_that("a site whose missing values confound the group has no effect", {
  ward <- replace(sheet$is_case, 1:3, TRUE)
  value <- replace(seq_len(40)^2 %% 17, 1:3, NA)
  expect_identical(run(value, covariates = ward, adjust = "joint")$status, "too_few")
  result <- run(value, covariates = ward, adjust = "residuals")
  expect_identical(result$estimate[["mean_diff"]], NA_real_)
})

test_that("results do not depend on the order or the coding of the covariates", {
  coverage <- array(8 + seq_along(betas) %% 7, dim(betas))
  studies <- list(
    list(round(betas, 2)), list(pmax(betas - 0.4, 0)),
    list(round(pmin(betas, 1) * coverage), coverage = coverage)
  )
  codings <- list(
    ~ sex + plate + age, ~ I(-12 * age) + factor(plate, c("P3", "P1", "P2")) + I(sex == "F") + age
  )
  for (data in studies) {
    results <- lapply(codings, function(covariates) {
      design <- list(group = "group", data = sheet, covariates = covariates)
      quietly(do.call(subset_test, c(data, design)))
    })
    shown <- c("statistic", "p_value", "share", "mean_diff")
    expect_equal(as.data.frame(results[[1]])[shown], as.data.frame(results[[2]])[shown])
  }
})
