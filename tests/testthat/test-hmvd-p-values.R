test_that("the default neither reads nor moves the seed, nor depends on threads or other sets", {
  set.seed(1)
  x <- simulated_genotypes(400, 60)
  y <- rlnorm(400)
  sets <- split(1:60, rep(1:12, each = 5))
  seed <- .Random.seed
  results <- hmvd(y, x, sets = sets, threads = 1)
  summary <- hmvd_summary(c(1, 2, 0), autoregression(3, 0.5))
  expect_identical(.Random.seed, seed)
  set.seed(2)
  expect_identical(hmvd(y, x, sets = rev(sets), threads = 2)$p_value, rev(results$p_value))
  expect_identical(hmvd_summary(c(1, 2, 0), autoregression(3, 0.5))$p.value, summary$p.value)
  plain <- asymptotic(hmvd, y, x, sets = sets)
  expect_identical(names(results)[1:12], names(plain)[1:12])
  expect_identical(results$p_asymptotic, plain$p_value)
})

test_that("the default agrees with resampling the statistic itself", {
  set.seed(2)
  x <- simulated_genotypes(600, 16)
  age <- rnorm(600)
  signal <- 0.5 * age + 0.25 * x[, 2] + 0.25 * x[, 6]
  for (y in list(signal + rnorm(600), signal + rlnorm(600), signal + rlogis(600) > 2.5)) {
    for (draws in c("normal", "outcome")) {
      test <- function(...) quietly(hmvd(y, x, covariates = age, draws = draws, ...))
      both <- list(test(), test(p_method = "resampling", marginal = "score"))
      error <- sqrt(both[[1]]$p_log10_se^2 + both[[2]]$p_log10_se^2)
      expect_lt(abs(log10(both[[1]]$p.value / both[[2]]$p.value)), 4 * error)
    }
  }
})

test_that("the default gives a rare variant's hypergeometric p-value at every depth", {
  carrier <- rep(1:0, c(12, 588))
  for (affected in c(4, 6, 8)) {
    y <- rep(c(1, 0, 1, 0), c(affected, 12 - affected, 60 - affected, 528 + affected))
    result <- hmvd(y, carrier, sets = list(1))
    exact <- phyper(affected - 1, 60, 540, 12, lower.tail = FALSE)
    expect_lt(abs(log10(result$p_value / exact)), min(3.5 * result$p_log10_se, 0.6))
  }
})

test_that("the floor follows the number of sets", {
  floor_for <- function(sets) hmvd_plan("auto", NULL, FALSE, sets)$resampling$min_p
  expect_same_p(vapply(c(1, 20000, 60000), floor_for, 0), c(1e-7, 1e-7, 1e-8))
  expect_same_p(hmvd_summary(9, 1)$p.value, 1e-7)
  expect_same_p(hmvd_summary(9, 1, min_p = 1e-10)$p.value, 1e-10)
})

test_that("linkage beyond neighbours leaves the default's size alone, and asymptotics warn of it", {
  set.seed(3)
  x <- do.call(cbind, replicate(400, simplify = FALSE, {
    block <- matrix(rnorm(300 * 30), 300)
    shared <- outer(rnorm(300), rep(c(1, -1), 8)[-1])
    block[, c(TRUE, FALSE)] <- 0.2 * block[, c(TRUE, FALSE)] + shared
    block
  }))
  test <- function(...) hmvd(y, x, sets = rep(1:400, each = 30), ...)
  y <- rnorm(300)
  results <- expect_silent(test())
  expect_gt(mean(results$p_asymptotic < 0.001), 0.02)
  expect_lt(abs(mean(results$p_value <= 0.1) - 0.1), 0.045)
  expect_gt(min(results$p_value), 2e-5)
  warnings <- capture_warnings(test(p_method = "asymptotic"))
  expect_match(warnings, "400 of 400 sets.*beyond their neighbours", all = FALSE)
})

test_that("`linkage` is the innovations' summed squared correlation", {
  set.seed(4)
  ld <- cor(matrix(rnorm(200), 20))
  chain <- plain_conditionals(numeric(10), ld)
  filter <- diag(10)
  filter[cbind(2:10, 1:9)] <- -chain$slope[-1]
  expected <- sum(cov2cor(filter %*% ld %*% t(filter))^2) / 10 - 1
  expect_close(asymptotic(hmvd_summary, rnorm(10), ld)$linkage, expected, 1e-10)
  expect_lt(asymptotic(hmvd_summary, rnorm(99), autoregression(99, 0.9))$linkage, 1e-10)
})

test_that("noise in z-scores is estimated, and allowed for", {
  set.seed(5)
  ld <- autoregression(30, 0.99)
  noisy <- function() sqrt(0.9) * drop(rnorm(30) %*% chol(ld)) + sqrt(0.1) * rnorm(30)
  z <- noisy()
  deviance <- function(s) {
    covariance <- (1 - s) * ld + s * diag(30)
    determinant(covariance)$modulus + sum(z * solve(covariance, z))
  }
  expect_close(hmvd_summary(z, ld)$ld_noise / optimize(deviance, 0:1)$minimum, 1, 0.03)
  expect_warning(hmvd_summary(z, ld, p_method = "asymptotic"), "disagrees with `covariance`")
  expect_identical(hmvd_summary(z, ld, ld_noise = 0.3)$ld_noise, 0.3)

  results <- do.call(rbind, replicate(25, as.data.frame(hmvd_summary(noisy(), ld)), FALSE))
  expect_gt(mean(results$p_asymptotic < 0.01), 0.3)
  expect_gt(min(results$p_value), 0.001)
  expect_lt(abs(mean(results$p_value) - 0.5), 0.18)
  expect_lt(hmvd_summary(noisy() + 6 * ld[, 12], ld)$p.value, 1e-4)
})
