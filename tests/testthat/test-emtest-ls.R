families <- c("normal", "logistic", "t", "gumbel")

asymptotic_em <- function(...) quietly(emtest_ls(..., p_method = "asymptotic"))

em_statistic <- function(...) unname(asymptotic_em(...)$statistic)

mlrt <- function(x, y, ..., p_method = "asymptotic") {
  input <- two_sample_input(x, y, NULL, NULL)
  quietly(two_sample_test(mlrt_definition(...), input, "", p_method, 1e-4, 1, FALSE))
}

test_that("the fixed cases are reproduced", {
  for (case in reference_cases("emtest_ls.json")) {
    args <- case$args
    run <- function(lambda = args$lambda, iterations = args$iterations) {
      asymptotic_em(
        case$input$control, case$input$case,
        family = args$family, df = args$df, lambda = lambda, iterations = iterations,
        penalty = args$a1, scale_penalty = args$a2
      )
    }
    result <- run()
    expected <- case$expected
    if (!is.null(expected$error)) {
      expect_identical(result$status, "unbounded")
      next
    }
    expect_close(result$statistic, expected$statistic, 1e-7, case$name)
    expect_close(log(result$p.value), log(expected$p_value), 1e-7, case$name)
    estimates <- unlist(expected[c("lambda", "mu1", "sigma1", "mu2", "sigma2")])
    expect_close(result$estimate[1:5] / estimates, rep(1, 5), 1e-6, case$name)

    # A start that loses to another may still beat lambda = 1.
    each <- function(...) vapply(args$lambda, function(start) run(c(start, 1), ...)$statistic, 0)
    or_plain <- function(statistics) pmax(statistics, statistics[args$lambda == 1])
    expect_close(each(), or_plain(expected$fits$statistic), 1e-6, case$name)
    expect_close(each(iterations = 1), or_plain(expected$fits$statistic_step1), 1e-6, case$name)
  }
})

test_that("every kernel agrees with the paper's algorithm in plain R", {
  set.seed(1)
  tunings <- list(
    list(),
    list(df = 2.5, lambda = c(0.25, 1), iterations = 6, penalty = 0.3, scale_penalty = 0.8)
  )
  for (family in families) {
    for (tuning in tunings) {
      noise <- kernel_law(family, 5)$noise
      data <- list(noise(25), c(noise(22), 5 + 1.3 * noise(9)), family = family)
      result <- do.call(asymptotic_em, c(data, tuning))
      plain <- do.call(plain_emtest_ls, c(data, tuning))
      expect_close(result$statistic, plain$statistic, 1e-5, family)
      expect_close(result$estimate[1:5], plain$estimate, 1e-4, family)
      expect_close(result$posterior, plain$posterior, 1e-4, family)
    }
  }
})

test_that("real sites agree with plain R", {
  study <- shared_array("tcga_coad_450k")
  betas <- study$betas[c(3, 77, 210, 404), ]
  is_case <- study$samples$group == "tumour"
  plain <- apply(betas, 1, function(site) {
    site <- drop(scale(site))
    plain_emtest_ls(stats::na.omit(site[!is_case]), stats::na.omit(site[is_case]))$statistic
  })
  expect_close(em_statistic(betas, group = is_case), plain, 1e-5)
})

test_that("lambda = 1 alone is the penalised two-sample likelihood ratio", {
  set.seed(2)
  x <- rnorm(1500)
  y <- rnorm(1201, 0.1, 1.1)
  squares <- function(v) sum((v - mean(v))^2)
  pooled <- squares(c(x, y)) / 2701
  case_variance <- (squares(y) + 3 * pooled) / (1201 + 3)
  expected <- 1500 * log(pooled / (squares(x) / 1500)) + (1201 + 3) * log(pooled / case_variance)
  result <- asymptotic_em(x, y, lambda = 1)
  expect_close(result$statistic, expected, 1e-9)
  expect_identical(result$posterior, rep(1, 1201))
})

test_that("large samples recover the components", {
  set.seed(3)
  for (family in families) {
    noise <- kernel_law(family, 5)$noise
    result <- asymptotic_em(noise(8000), c(noise(7200), 6 + 2 * noise(4800)), family = family)
    expect_close(result$estimate[1:5], c(0.4, 0, 1, 6, 2), 0.05, family)
  }
})

test_that("units and the order of samples do not matter", {
  set.seed(4)
  x <- rnorm(23)
  y <- c(rnorm(20), rnorm(7, 3))
  for (family in families) {
    result <- asymptotic_em(x, y, family = family)
    expect_identical(em_statistic(rev(x), sample(y), family = family), unname(result$statistic))
    for (unit in c(1e-300, 0.37, 1e300)) {
      moved <- asymptotic_em(unit * (x + 1000), unit * (y + 1000), family = family)
      expect_close(moved$statistic, result$statistic, 1e-7)
      expect_close(moved$estimate[2:5] / unit - c(1000, 0), result$estimate[2:5], 1e-6)
    }
    if (family != "gumbel") {
      expect_close(em_statistic(-x, -y, family = family), result$statistic, 1e-7)
    }
  }
})

test_that("a gross outlier among the cases becomes the second component", {
  set.seed(5)
  x <- rnorm(30)
  y <- rnorm(29)
  for (outlier in c(-1e14, -1e4, 1e4, 1e14)) {
    for (family in c("normal", "logistic", "gumbel")) {
      result <- asymptotic_em(x, c(y, outlier), family = family)
      rest <- plain_maximum(
        function(theta) sum(log(plain_density(family)(c(x, y), theta))), list(c(0, 0))
      )$par
      expect_close(result$estimate[2:4], c(rest[1], exp(rest[2]), outlier), 1e-2, family)
      expect_close(result$posterior, rep(0:1, c(29, 1)), 1e-2, family)
    }
    expect_close(asymptotic_em(x, c(y, outlier), family = "t")$posterior[30], 1, 1e-6)
  }
})

test_that("the rank transform tests the kernel's quantile scores", {
  set.seed(6)
  x <- round(rexp(30), 1)
  y <- round(c(rexp(25), 3 + rexp(10), NA), 1)
  levels <- (rank(c(x, y), na.last = "keep") - 3 / 8) / (65 + 1 / 4)
  scores <- list(
    normal = qnorm(levels), logistic = qlogis(levels), t = qt(levels, 5),
    gumbel = -log(-log(levels))
  )
  for (family in families) {
    ranked <- quietly(emtest_ls(x, y, family = family, transform = "rank"))
    expected <- em_statistic(scores[[family]][1:30], scores[[family]][-(1:30)], family = family)
    expect_close(ranked$statistic, expected, 1e-8, family)
    expect_identical(em_statistic(x^3, y^3, family = family, transform = "rank"),
                     unname(ranked$statistic))
  }
})

test_that("resampling is the default, except for ranks", {
  set.seed(7)
  x <- matrix(rnorm(60), 3)
  y <- matrix(rnorm(60), 3)
  p_method <- function(...) attr(emtest_ls(x, y, ...), "about")$p_method
  expect_identical(p_method(), "resampling")
  expect_identical(p_method(transform = "rank"), "asymptotic")
  expect_identical(p_method(transform = "rank", p_method = "resampling"), "resampling")
})

test_that("resampling gives the exact permutation p-value, within any strata", {
  set.seed(8)
  values <- c(rnorm(6), rnorm(6, 1.5, 2))
  cases <- utils::combn(12, 6)
  relabelled <- function(sign) t(apply(cases, 2, function(chosen) values[sign * chosen]))
  batch <- rep(1:2, 6)
  within <- colSums(cases %% 2) == 3
  for (family in families) {
    all <- em_statistic(relabelled(-1), relabelled(1), family = family)
    hits <- all >= all[ncol(cases)] * (1 - 1e-6)
    run <- function(...) emtest_ls(values, group = rep(0:1, each = 6), family = family, ...)
    expect_equal(run()$p.value, mean(hits))
    expect_equal(run(strata = batch)$p.value, mean(hits[within]))
    expect_equal(run(strata = batch)$resamples, 400)
  }
  expect_warning(
    emtest_ls(
      values, group = rep(0:1, each = 6), strata = batch, transform = "rank",
      p_method = "asymptotic"
    ),
    "ignore `strata`",
    class = "tiltmix_warning"
  )
  all <- mlrt(relabelled(-1), relabelled(1))$statistic
  expect_equal(
    mlrt(values[1:6], values[7:12], p_method = "resampling")$p.value,
    mean(all >= all[ncol(cases)] * (1 - 1e-6))
  )
})

test_that("resampling holds its level where the chi-squared law fails", {
  set.seed(9)
  draw <- function() matrix(rbeta(1000 * 50, 2, 20), 1000)
  results <- quietly(emtest_ls(draw(), draw(), min_p = 0.01))
  expect_gt(mean(results$p_asymptotic <= 0.05), 0.3)
  expect_lt(abs(mean(results$p_value <= 0.05) - 0.05), 0.02)
})

test_that("results do not depend on the threads, or on the other rows", {
  set.seed(10)
  study <- simulate_methylation(70, 20, 25, missing = 0.05)
  run <- function(...) {
    set.seed(1)
    quietly(emtest_ls(study$betas, study$samples$group, min_p = 0.01, ...))
  }
  for (transform in c("none", "rank")) {
    results <- run(threads = 1, transform = transform)
    expect_identical(run(threads = 2, transform = transform), results)
    alone <- apply(study$betas, 1, em_statistic, group = study$samples$group, transform = transform)
    expect_identical(results$statistic, unname(alone))
  }
})

test_that("an unbounded likelihood is flagged, and reaches any statistic", {
  set.seed(11)
  y <- rnorm(12)
  status <- function(...) asymptotic_em(...)$status
  for (family in families) {
    expect_identical(status(rep(0.3, 6), y, family = family), "unbounded")
    expect_identical(status(c(0.3, 0.3, 0.1 + 0.2), y, family = family), "unbounded")
    expect_identical(status(y, rep(0.3, 6), family = family), "ok")
  }
  expect_warning(emtest_ls(rep(1, 6), y), "without a maximum", class = "tiltmix_warning")
  expect_identical(status(c(rep(0, 10), 1, 2), y), "ok")
  expect_identical(status(c(rep(0, 10), 1, 2), y, family = "t"), "unbounded")
  expect_identical(status(c(rep(0, 9), 1, 2), y, family = "t"), "ok")
  # Cases at the same value join the spike, but only if the cases are a mixture.
  expect_identical(status(c(rep(0, 9), 1, 2), c(0, 0, y), family = "t"), "unbounded")
  expect_identical(status(c(rep(0, 9), 1, 2), c(0, 0, y), family = "t", lambda = 1), "ok")

  values <- c(0, 0, 1, 0, 0, 0, 7, 9)
  controls <- utils::combn(8, 3)
  all <- apply(controls, 2, function(chosen) em_statistic(values[chosen], values[-chosen]))
  expect_equal(sum(is.na(all)), choose(5, 3))
  expect_equal(
    quietly(emtest_ls(values[1:3], values[-(1:3)]))$p.value,
    mean(is.na(all) | all >= all[1] * (1 - 1e-6))
  )
})

test_that("awkward sites get a status or a finite statistic", {
  set.seed(12)
  pool <- c(0, 0, 0, 1, 1, 1 + 1e-15, 2, 1e-320, 1e-30, -1e9, 1e300, -1e308, NA)
  sites <- t(replicate(400, sample(sample(c(pool, rnorm(4)), 5), 14, replace = TRUE)))
  for (family in families) {
    results <- asymptotic_em(sites[, 1:6], sites[, 7:14], family = family)
    tested <- results$status == "ok"
    expect_gt(sum(tested), 100)
    expect_identical(is.finite(results$statistic), tested)
    expect_true(all(results$sigma1[tested] > 0 & results$fraction[tested] <= 1))
  }
  results <- mlrt(sites[, 1:6], sites[, 7:14])
  expect_identical(is.finite(results$statistic), results$status == "ok")
})

test_that("asymptotic p-values draw a warning if the kernel does not fit", {
  set.seed(13)
  run <- function(...) emtest_ls(..., p_method = "asymptotic")
  skewed <- matrix(rbeta(200 * 200, 2, 20), 200)
  expect_warning(run(skewed[1, ], skewed[2, ]), "normal kernel does not fit the controls, so")
  expect_warning(run(skewed[, 1:20], skewed[, 21:40]), "of 200 sites", class = "tiltmix_warning")
  expect_no_warning(emtest_ls(skewed[1:2, 1:100], skewed[1:2, 101:200]))
  expect_no_warning(run(skewed[, 1:100], skewed[, 101:200], transform = "rank"))
  expect_warning(run(pmax(skewed[1, ], 0.07), pmax(skewed[2, ], 0.07), transform = "rank"), "tied")
  for (family in families) {
    draw <- function() matrix(kernel_law(family, 5)$noise(300 * 40), 300)
    expect_no_warning(run(draw(), draw() + 5 * (runif(300 * 40) < 0.3), family = family))
    expect_warning(run(exp(draw() / 2), draw(), family = family), "does not fit")
  }
})

test_that("covariates, formulas and containers work as for plemt()", {
  set.seed(14)
  study <- simulate_methylation(8, 20, 25)
  samples <- transform(study$samples, age = rnorm(45))
  residuals <- t(resid(lm(t(study$betas) ~ samples$age)))
  expected <- em_statistic(residuals, group = samples$group)
  expect_close(em_statistic(study$betas, samples$group, covariates = samples$age), expected, 1e-7)
  samples$value <- residuals[1, ]
  expect_identical(em_statistic(value ~ group, data = samples), expected[1])

  skip_if_not_installed("SummarizedExperiment")
  container <- SummarizedExperiment::SummarizedExperiment(
    list(other = study$betas^2, level = study$betas),
    colData = data.frame(samples, row.names = samples$sample)
  )
  expect_close(
    em_statistic(container, group = "group", covariates = ~age, assay = "level"), expected, 1e-7
  )
})

test_that("a checkpoint resumes only the same test", {
  set.seed(15)
  study <- simulate_methylation(10, 15, 15)
  folder <- tempfile()
  on.exit(unlink(folder, recursive = TRUE))
  run <- function(...) {
    quietly(emtest_ls(study$betas, study$samples$group, min_p = 0.01, checkpoint = folder, ...))
  }
  expect_identical(run(), run())
  expect_refusal(run(family = "t"), "family")
})

test_that("bad settings are refused by name", {
  bad <- list(
    family = "cauchy", df = 0, lambda = 0.5, lambda = c(0, 1), iterations = 0, iterations = 2.5,
    penalty = -1, scale_penalty = 0, transform = "log", p_method = "exact", a1 = 1
  )
  for (i in seq_along(bad)) {
    expect_refusal(do.call(emtest_ls, c(list(1:5, 3:9), bad[i])), paste0("`", names(bad)[i], "`"))
  }
})

test_that("the MLRT agrees with plain R", {
  set.seed(16)
  for (shift in c(0, 0.7, -3, 6)) {
    x <- rt(25, 6)
    y <- c(rt(24, 6), shift + rt(7, 6))
    expect_close(mlrt(x, y)$statistic, plain_mlrt(x, y, "normal", 2), 1e-6)
    expect_close(mlrt(x, y, "logistic")$statistic, plain_mlrt(x, y, "logistic", 2.5), 1e-6)
  }
  expect_identical(mlrt(x, y)$parameter, c(df = 1))
  expect_close(mlrt(rep(0, 5), y)$statistic, plain_mlrt(rep(0, 5), y, "normal", 2), 1e-6)
  expect_identical(mlrt(rep(0, 5), c(0, 0, 1, 1))$status, "unbounded")
})
