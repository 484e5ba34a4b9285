study <- small_study()
betas <- study$betas
sheet <- study$samples
adjusted <- function(...) plemt(betas, group = "group", data = sheet, ...)

test_that("covariates give the test of each site's residuals, missing values included", {
  formula <- ~ poly(age, 2) + sex * plate
  residuals <- t(apply(betas, 1, function(value) {
    fit <- lm(value ~ poly(age, 2) + sex * plate, sheet, na.action = na.exclude)
    residuals(fit)
  }))
  expect_true(anyNA(residuals))
  expected <- quietly(plemt(residuals, sheet$group))
  result <- quietly(adjusted(covariates = formula, adjust = "residuals"))
  for (column in c("statistic", "sd_ratio", "n_case")) {
    expect_close(result[[column]], expected[[column]], 1e-5)
  }
})

test_that("all ways of giving covariates and strata agree", {
  expected <- as.data.frame(adjusted(covariates = ~ age + sex, strata = ~plate))
  age <- setNames(sheet$age, sheet$sample)[24:1]
  forms <- list(
    c("age", "sex"), sheet[24:1, c("age", "sex")], ~ 0 + age + sex, ~ . - sample - group - plate,
    as.list(sheet[c("age", "sex")]),
    data.frame(sheet[24:1, c("sample", "age", "sex")], row.names = NULL),
    model.matrix(~ age + sex, data.frame(sheet, row.names = NULL))[, -1]
  )
  for (form in forms) {
    expect_identical(as.data.frame(adjusted(covariates = form, strata = "plate")), expected)
  }
  plate <- factor(setNames(sheet$plate, sheet$sample), c("P3", "P1", "unused", "P2"))[24:1]
  outside <- plemt(betas, sheet$group, covariates = ~ age + sheet$sex, strata = plate)
  expect_identical(as.data.frame(outside), expected)
  one <- plemt(
    value ~ group, data = cbind(sheet, value = betas[1, ]), covariates = ~ age + sex,
    strata = "plate"
  )
  expect_identical(unname(one$statistic), expected$statistic[1])
  expect_output(print(one), "compared within 3 strata\nadjusted for age, sex")
})

test_that("shuffling a named sample sheet changes nothing", {
  run <- function(data) {
    resampled(betas, group = "group", covariates = ~ age + sex, strata = "plate", data = data)
  }
  expected <- run(sheet)
  shuffled <- sheet[sample(24), ]
  expect_identical(run(shuffled), expected)
  expect_identical(run(shuffled[-1]), expected)
  expect_identical(run(data.frame(sheet, row.names = NULL)[sample(24), ]), expected)
  expect_identical(run(setNames(data.frame(shuffled, row.names = NULL), c("x", names(sheet)[-1]))),
                   expected)
  expect_refusal(run(shuffled[-1, ]), "only in the data")
  expect_refusal(plemt(betas, betas, data = shuffled), "does not go with `y`")
})

# This is the call that clogit() makes, which itself works only with survival attached.
clogit_ratio <- function(value, is_case, pair) {
  model <- Surv(time, is_case) ~ x + I(x^2) + strata(pair)
  environment(model) <- list2env(list(Surv = survival::Surv, strata = survival::strata))
  samples <- data.frame(time = 1, x = drop(scale(value)), is_case, pair)
  2 * diff(survival::coxph(model, samples, method = "exact", iter.max = 200)$loglik)
}

test_that("matched pairs give the likelihood ratio of conditional logistic regression", {
  skip_if_not_installed("survival")
  paired <- small_study(12, 30, 30)
  pair <- c(1:30, sample(30))
  is_case <- paired$samples$group == "case"
  expected <- quietly(apply(paired$betas, 1, clogit_ratio, is_case, pair))
  expect_close(plemt(paired$betas, is_case, strata = pair, lambda = 1)$statistic, expected, 1e-6)
})

test_that("so do the 38 real pairs of colon samples", {
  skip_if_not_installed("survival")
  coad <- shared_array("tcga_coad_450k")
  values <- coad$betas[1:40, ]
  run <- function() plemt(values, "group", strata = "patient", data = coad$samples, lambda = 1)
  expect_match(capture_messages(suppressWarnings(run())), "Dropped 258 samples", all = FALSE)
  result <- quietly(run())
  expect_equal(max(result$n_case), 38)
  is_case <- coad$samples$group == "tumour"
  fitted <- result$status == "ok"
  expect_gt(sum(fitted), 30)
  expected <- quietly(apply(values[fitted, ], 1, clogit_ratio, is_case, coad$samples$patient))
  expect_close(result$statistic[fitted], expected, 1e-6)
})

test_that("strata restrict the permutations", {
  # The batch, not the group, sets the values, and most cases are in one batch.
  set.seed(2)
  batch <- rep(1:2, each = 20)
  is_case <- rep(c(FALSE, TRUE, FALSE, TRUE), c(17, 3, 3, 17))
  values <- matrix(rnorm(20 * 40), 20) + 6 * rep(batch, each = 20)
  for (test in list(plemt, emtest_ls)) {
    expect_lt(median(resampled(values, is_case, test = test)$p_value), 0.03)
    expect_gt(median(resampled(values, is_case, strata = batch, test = test)$p_value), 0.2)
  }
})

test_that("several strata are crossed, and a constant stratum or covariate does nothing", {
  crossed <- quietly(adjusted(strata = ~ plate + sex))
  expect_identical(crossed, quietly(adjusted(strata = paste(sheet$plate, sheet$sex))))
  plain <- adjusted()$statistic
  expect_identical(adjusted(strata = rep("a", 24))$statistic, plain)
  expect_identical(adjusted(covariates = ~1)$statistic, plain)
  expect_close(adjusted(covariates = rep("a", 24))$statistic, plain, 1e-6)
})

test_that("missing covariates and strata are errors that name the samples", {
  sheet$age[c(2, 20)] <- c(NA, Inf)
  sheet$sex[3] <- " "
  run <- function(...) suppressMessages(plemt(betas, group = "group", data = sheet, ...))
  expect_refusal(
    run(covariates = ~ age + sex),
    '"age" for samples "control002", "case008"; "sex" for sample "control003"'
  )
  expect_refusal(run(covariates = ~ poly(age, 2)), "control002")
  expect_refusal(run(strata = "sex"), "`strata`.*control003")
  expect_refusal(plemt(unname(betas), sheet$group, covariates = sheet$age), "samples 2, 20")
  sheet$group[c(2, 3, 20)] <- NA
  expect_equal(max(run(covariates = ~ age + sex)$n_control), 10)
})

test_that("a covariate or stratum that determines the group is an error that names it", {
  is_case <- sheet$group == "case"
  sheet$ward <- paste0(is_case, 1:2)
  sheet$stage <- is_case * 1:4
  sheet$sum <- sheet$age + is_case
  run <- function(...) plemt(betas, group = "group", data = sheet, ...)
  expect_refusal(run(covariates = ~ age + ward), '"ward" determines the group')
  expect_refusal(run(covariates = ~ age + stage), '"stage" determines the group')
  expect_refusal(run(covariates = ~ age + sum), '"age", "sum" together determine')
  expect_refusal(run(strata = "ward"), '"ward"\\) determines the group')
})

test_that("other wrong covariates are explained", {
  expect_refusal(adjusted(covariates = "Age"), 'names "Age".*columns are "age"')
  expect_refusal(adjusted(covariates = ~bmi), "'bmi' not found")
  expect_refusal(adjusted(covariates = age ~ sex), "one-sided")
  expect_refusal(adjusted(covariates = ~ offset(age)), "offset")
  expect_refusal(adjusted(covariates = 1:5), "5 entries.*24 samples")
  expect_refusal(adjusted(covariates = mean), "`covariates` must be")
  expect_refusal(adjusted(covariates = "age", basis = "beta"), "quadratic or linear")
  expect_refusal(plemt(betas, sheet$group, strata = "plate"), "no sample table")
  expect_warning(adjusted(covariates = as.character(rep(50:53, 6))), "numbers as text")
})
