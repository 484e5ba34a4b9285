pooled <- function(x, ..., test = plemt) quietly(test(x, ..., p_method = "pooled"))

# The quickest settings, as a law takes some 50,000 statistics.
pooled_plain <- function(x, ...) pooled(x, ..., lambda = 1)

test_that("the level holds where the asymptotic law is far off", {
  set.seed(1)
  x <- matrix(rbeta(6000 * 16, 2, 20), 6000)
  x[runif(length(x)) < 0.05] <- NA
  results <- pooled_plain(x, group = rep(0:1, c(6, 10)))
  for (level in c(0.5, 0.05, 0.01)) {
    expect_gt(binom.test(sum(results$p_value <= level, na.rm = TRUE), 6000, level)$p.value, 0.001)
  }
  expect_lt(mean(results$p_asymptotic <= 0.005, na.rm = TRUE), 0.001)
})

test_that("far tails agree with each site's own, under every basis and with strata", {
  set.seed(2)
  group <- rep(0:1, each = 24)
  x <- plogis(matrix(rnorm(20 * 48), 20) + outer(seq(0.1, 2, 0.1), group) - 2)
  designs <- list(
    list(basis = "quadratic"), list(basis = "beta"), list(basis = "gamma"), list(basis = "linear"),
    list(strata = rep(1:4, 12)), list(covariates = rnorm(48), adjust = "joint")
  )
  for (design in designs) {
    results <- do.call(pooled_plain, c(list(x, group = group), design))
    row <- which.min(abs(log10(results$p_value) + 6))
    own <- quietly(do.call(plemt, c(
      list(x[row, ], group = group, lambda = 1, p_method = "resampling", min_p = 1e-12), design
    )))
    expect_lt(own$p.value, 1e-4)
    expect_lt(abs(log10(results$p_value[row] / own$p.value)), log10(3))
  }
})

test_that("emtest_ls() is exact on ranks, and refuses raw values", {
  set.seed(3)
  group <- rep(0:1, c(5, 6))
  x <- matrix(rexp(8 * 11), 8) + outer(0:7 / 2, group)
  x[2, 1] <- NA
  x[3, ] <- round(x[3, ])
  exact <- quietly(emtest_ls(x, group = group, transform = "rank", p_method = "resampling"))
  ranked <- pooled(x, group = group, transform = "rank", test = emtest_ls)
  expect_equal(ranked$p_value, exact$p_value)
  expect_refusal(emtest_ls(x, group = group, p_method = "pooled"), "depends on each site's shape")
})

test_that("heavily tied sites get their own law", {
  set.seed(4)
  x <- rbind(c(1:30 <= 2, 1:30 <= 27), matrix(rnorm(600), 10))
  results <- pooled_plain(x, group = rep(0:1, each = 30))
  expect_equal(log(results$p_value[1]), log(2 * phyper(2, 29, 31, 30)))
  expect_identical(results$p_log10_se == 0, 1:11 == 1)
})

test_that("the law is as deep as the data need, or as min_p", {
  set.seed(5)
  group <- rep(0:1, each = 30)
  x <- rbind(1:60, matrix(rnorm(600), 10))
  deep <- pooled_plain(x, group = group)
  expect_identical(deep$p_value[1], 1e-12)
  expect_identical(deep$p_at_floor, 1:11 == 1)
  expect_identical(pooled_plain(x, group = group, min_p = 1e-4)$p_value, pmax(deep$p_value, 1e-4))
  expect_output(print(deep), "pooled p-values")
  expect_identical(pooled_plain(x[2, ], group = group)$p_method, "pooled")
})

test_that("neither the seed nor the way of running changes a result", {
  study <- small_study(150)
  study$betas[1:3, ] <- round(study$betas[1:3, ], 1)
  group <- study$samples$group
  tests <- list(pooled_plain, function(...) quietly(subset_test(...)))
  for (test in tests) {
    seed <- .Random.seed
    expected <- test(study$betas, group = group)
    expect_identical(.Random.seed, seed)
    set.seed(99)
    expect_identical(test(study$betas, group = group, threads = 1), expected)

    folder <- withr::local_tempdir()
    expect_identical(test(study$betas, group = group, checkpoint = folder), expected)
    unlink(utils::tail(list.files(folder, "^rows", full.names = TRUE), 1))
    expect_identical(test(study$betas, group = group, checkpoint = folder), expected)
    expect_identical(test(as_hdf5(study$betas), group = group), expected)
    skip_on_os("windows")
    skip_if_not_installed("BiocParallel")
    workers <- BiocParallel::MulticoreParam(2)
    expect_identical(test(study$betas, group = group, BPPARAM = workers), expected)
  }
})

test_that("a bound from a plateau is not blamed on min_p", {
  columns <- list(p_resampled = c(0.04, 0.5), p_at_floor = c(TRUE, FALSE), p_least_possible = 1e-20)
  said <- function(min_p) {
    paste(capture_messages(p_value_columns(columns, NULL, min_p)), collapse = "")
  }
  expect_match(said(1e-8), "only an upper bound")
  expect_no_match(said(1e-8), "min_p")
  expect_match(said(0.04), "Set `min_p")
})

test_that("a fruitless run on small groups is pointed to the moderated test", {
  set.seed(1)
  x <- matrix(rnorm(16000), 1000)
  run <- function() suppressWarnings(plemt(x, group = rep(0:1, 8), lambda = 1, p_method = "pooled"))
  expect_true(any(grepl("moderated = TRUE", capture_messages(run()), fixed = TRUE)))
})
