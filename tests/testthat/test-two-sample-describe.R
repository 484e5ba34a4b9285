# Simulated betas. Of 40 cases, all drift a little, 12 rise far and 4 fall far.
set.seed(1)
is_case <- rep(c(FALSE, TRUE), each = 40)
moves <- c(numeric(40), rep(c(0.4, -0.3, 0), c(12, 4, 24)) + 0.04)
betas <- matrix(rnorm(30 * 80, 0.4, 0.005), 30, dimnames = list(paste0("cg", 1:30), NULL)) +
  rep(moves, each = 30)
colnames(betas) <- paste0("s", 1:80)
truth <- sign(moves[is_case]) * (abs(moves[is_case]) > 0.2)
run <- function(x = betas, ..., test = subset_test) quietly(test(x, group = is_case, ...))
added <- c(share_columns, "affected_diff")

expect_only_far_cases <- function(results, x, ..., tolerance = 0.02) {
  expect_lt(max(abs(results$share - 0.4)), 0.03)
  expect_lt(max(abs(results$affected_diff - 0.44)), tolerance)
  expect_true(all(results$share_lower > 0.05 & results$share_lower < 0.4))
  signed <- affected_cases(results, x, signed = TRUE, ...)
  expect_equal(unname(round(signed)), matrix(truth, nrow(results), 40, byrow = TRUE))
  expect_true(all(signed[, truth == 0] == 0))
  expect_equal(unname(rowMeans(abs(signed))), results$share)
  expect_identical(abs(signed), affected_cases(results, x, ...))
  cases <- summary(results)$cases
  expect_named(cases, c("burden", "carrier", "up", "down"))
  expect_identical(cases$up - cases$down, truth)
  expect_identical(cases$up + cases$down, cases$burden)
}

test_that("min_diff leaves out a drift in all cases, and changes nothing else, in every test", {
  ranks <- function(...) emtest_ls(..., transform = "rank")
  for (test in list(subset_test, plemt, ranks)) {
    all <- run(test = test)
    far <- run(test = test, min_diff = 0.2)
    expect_identical(all$share, rep(1, 30))
    expect_only_far_cases(far, betas)
    others <- setdiff(names(all), added)
    expect_identical(as.data.frame(far)[others], as.data.frame(all)[others])
  }
  expect_output(print(far), "moved by 0.2 or more")
  expect_identical(affected_cases(all, betas, min_diff = 0.2), affected_cases(far, betas))
  expect_identical(affected_cases(far, betas, min_diff = 0), affected_cases(all, betas))
  expect_equal(run(betas[3, ], min_diff = 0.2)[added[-2]], as.list(far[3, added[-2]]))
  none <- run(min_diff = 0.5)
  expect_true(all(none$share == 0 & none$share_lower == 0 & is.na(none$affected_diff)))
  for (bad in list(-0.1, NA, "0.1", c(0.1, 0.2), Inf, NULL)) {
    expect_refusal(subset_test(betas, group = is_case, min_diff = bad), "`min_diff` must be")
  }
  expect_refusal(affected_cases(far, betas, signed = NA), "`signed`")
})

test_that("changes are in the data's unit with covariates, ties, batches and pairs", {
  age <- rnorm(80, is_case / 2)
  # The cases' own changes are kept apart from the covariate, whose slope they would blur.
  age[is_case] <- mean(age[is_case]) + resid(lm(age[is_case] ~ moves[is_case]))
  aged <- betas + rep(0.03 * age, each = 30)
  for (x in list(aged, round(aged, 2))) {
    expect_only_far_cases(run(x, covariates = age, min_diff = 0.2), x)
  }
  for (strata in list(rep(1:2, 40), rep(1:40, 2))) {
    x <- betas + rep(0.02 * strata %% 5, each = 30)
    expect_only_far_cases(run(x, strata = strata, min_diff = 0.2), x)
  }
})

test_that("changes in counts are those of all reads, however unequal the depths", {
  depths <- matrix(ifelse(is_case, 2000, 200), 30, 80, byrow = TRUE)
  reads <- round(betas * depths)
  results <- run(reads, coverage = depths, min_diff = 0.2)
  expect_only_far_cases(results, reads, coverage = depths)
  levels <- reads / depths
  expected <- rowMeans(levels[, 41:52]) - apply(levels[, 1:40], 1, median)
  expect_equal(results$affected_diff, unname(expected))
})

test_that("a region's change is the mean over its sites, whichever of them are missing", {
  x <- betas + rep(c(-0.05, 0.05, 0.1), 10)
  x[cbind(seq(1, 28, 3), 41:50)] <- NA
  sets <- rep(1:10, each = 3)
  regions <- run(x, sets = sets, min_diff = 0.2)
  expect_identical(regions$share_from, rep("means", 10))
  expect_only_far_cases(regions, x, tolerance = 0.005)
  expect_identical(regions$p_value, run(x, sets = sets)$p_value)
  sex <- rep(0:1, 40)
  x <- x + rep(0.05 * sex, each = 30)
  expect_only_far_cases(run(x, sets = sets, covariates = sex, min_diff = 0.2), x)
})

test_that("a tumour is named only on the side to which it moved from its own normal", {
  set.seed(2)
  normals <- c(0.2, rnorm(39, 0.8, 0.03))
  tumours <- c(0.25, rnorm(19, 0.3, 0.03), rnorm(20, 0.8, 0.03))
  site <- run(c(normals, tumours), strata = rep(1:40, 2))
  expect_identical(site$direction, "down")
  expect_identical(unname(site$posterior[1]), 0)
  expect_close(site$affected_diff, mean((tumours - normals)[2:20]), 0.02)
  liver <- shared_array("hcc_liver")
  samples <- liver$samples
  found <- quietly(subset_test(liver$betas, group = samples$group, strata = samples$patient))
  signed <- affected_cases(found, liver$betas, signed = TRUE)
  patients <- samples$patient[match(colnames(signed), colnames(liver$betas))]
  is_normal <- samples$group == "control"
  own <- liver$betas[, is_normal][, match(patients, samples$patient[is_normal])]
  expect_gte(min(signed * (liver$betas[, colnames(signed)] - own), na.rm = TRUE), 0)
})

test_that("the probabilities add up to the share where covariates meet heavy ties", {
  set.seed(4)
  x <- matrix(pmax(round(rnorm(200 * 80, 0, 1 + 2 * rep(is_case, each = 200))), 0), 200) / 10
  for (min_diff in c(0, 0.1)) {
    results <- run(x, covariates = rnorm(80), min_diff = min_diff)
    expect_equal(unname(rowMeans(affected_cases(results, x))), results$share)
    expect_gte(min(abs(results$affected_diff), na.rm = TRUE), min_diff)
  }
})

test_that("a checkpoint knows its min_diff", {
  folder <- withr::local_tempfile()
  expected <- run(min_diff = 0.2)
  for (time in 1:2) expect_identical(run(min_diff = 0.2, checkpoint = folder), expected)
  expect_error(run(checkpoint = folder), "differs in `min_diff`", class = "tiltmix_error")
})

test_that("affected_cases() needs little more memory than its result, in any order of rows", {
  set.seed(3)
  x <- matrix(rnorm(2000 * 4000), 2000, dimnames = list(paste0("cg", 1:2000), NULL))
  x[, 1:300] <- x[, 1:300] + 8
  results <- quietly(plemt(x, group = 1:4000 <= 2000, lambda = 1, basis = "linear"))
  rows <- sample(2000)
  before <- gc(reset = TRUE)["Vcells", "used"]
  found <- affected_cases(results, x, sites = rows)
  expect_lt(gc()["Vcells", "max used"] - before, 1.6 * length(found))
  expect_equal(unname(rowMeans(found)), results$share[rows])
})
