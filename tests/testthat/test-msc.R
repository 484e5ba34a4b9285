expect_fixed_case <- function(case) {
  expected <- case$expected
  calls <- quietly(
    msc(case$input$methylated, case$input$coverage, fdr = case$args$fdr, max_posterior = 1)
  )
  found <- calls$parameters
  renamed <- c(p0 = "rate_methylated", p1 = "rate_unmethylated", pi = "proportion")
  for (key in setdiff(names(expected), c("posterior", "call_methylated", "error"))) {
    value <- found[[if (key %in% names(renamed)) renamed[[key]] else key]]
    if (is.null(expected[[key]])) {
      expect_identical(value, NA_real_)
    } else {
      expect_close(value, expected[[key]], 1e-6, paste(case$name, key))
    }
  }
  if (is.null(expected$posterior)) {
    expect_identical(found$status, if (is.null(expected$error)) "one_component" else "low_coverage")
    expect_true(all(is.na(calls$methylated), is.na(calls$posterior)))
  } else {
    expect_identical(calls$methylated, expected$call_methylated)
    expect_identical(is.na(calls$posterior), is.na(expected$posterior))
    expect_lt(max(abs(calls$posterior - expected$posterior), na.rm = TRUE), 1e-6)
  }
}

test_that("the fixed cases are reproduced", {
  cases <- reference_cases("msc.json")
  expect_length(cases, 12)
  for (case in cases) expect_fixed_case(case)
})

test_that("the fixed case on bsseq's data is reproduced", {
  skip_if_not_installed("jsonlite")
  path <- file.path(Sys.getenv("TILTMIX_SHARED"), "reference", "msc.json")
  skip_if_not(file.exists(path), "the reference cases are absent")
  cases <- jsonlite::fromJSON(path, simplifyDataFrame = FALSE)
  expect_fixed_case(Find(function(case) case$name == "bsseq_chr22_extract", cases))
})

test_that("the memberships of Table 2.8 are reproduced", {
  calls <- expect_silent(msc(table_2_8, rates = c(0.9102, 0.1088, 0.8920)))
  expect_lt(max(abs(calls$posterior / table_2_8$membership - 1)), 0.02)
  expect_false(any(calls$methylated))
})

test_that("the fit is a fixed point of EM, and no start of EM beats it", {
  set.seed(1)
  for (trial in 1:25) {
    rates <- sort(runif(3), decreasing = TRUE)
    n <- 1 + rnbinom(100, size = 1, mu = sample(c(3, 10, 60), 1))
    y <- rbinom(100, n, sample(rates, 100, TRUE, prob = rexp(3)))
    calls <- quietly(msc(y, n))
    starts <- list(c(0.9, 0.1, 0.5), c(0.99, 0.6, 0.1), c(0.4, 0.01, 0.9))
    rivals <- vapply(starts, function(start) slow_msc(y, n, start, 150)$loglik, 0)
    expect_gte(calls$parameters$loglik, max(rivals, na.rm = TRUE) - 1e-7)
    if (calls$parameters$status != "one_component") {
      step <- slow_msc(y, n, estimates_of(calls), 1)
      expect_close(estimates_of(calls), step$estimate, 1e-8)
      expect_close(calls$posterior, step$posterior, 1e-10)
      expect_close(calls$parameters$loglik, step$loglik, 1e-10)
    }
  }
})

test_that("exchanging methylated and unmethylated reads mirrors the fit", {
  set.seed(2)
  d <- simulate_counts(3000, dispersion = c(0.1, 0.05))
  for (model in c("binomial", "beta_binomial")) {
    calls <- quietly(msc(d, model = model))
    mirror <- quietly(msc(d$coverage - d$methylated, d$coverage, model = model))
    expect_equal(mirror$posterior, 1 - calls$posterior, tolerance = 1e-7)
  }
})

test_that("FMSC takes the most whole groups of ties within the level", {
  set.seed(3)
  d <- simulate_counts(2000, depth = 3)
  # Under mirrored rates, different pairs tie too.
  for (rates in list(NULL, c(0.9, 0.1, 0.8))) {
    for (level in c(0.01, 0.05, 0.2, 0.5)) {
      calls <- msc(d, fdr = level, max_posterior = 1, rates = rates)
      odds <- round(qlogis(calls$posterior), 5)
      limits <- sort(unique(odds))
      within <- vapply(limits, function(x) mean(calls$posterior[which(odds <= x)]) <= level, NA)
      expect_identical(calls$methylated, odds > max(limits[within]))
      expect_equal(calls$parameters$fdr, mean(calls$posterior[which(!calls$methylated)]))
    }
  }
  capped <- msc(d, fdr = 0.5)
  expect_identical(capped$methylated, msc(d)$methylated)
  expect_lte(capped$parameters$cutoff, 0.5)
  expect_identical(msc(d, max_posterior = 0.1)$methylated, capped$posterior > 0.1)
})

test_that("the beta-binomial fit maximises its likelihood", {
  set.seed(4)
  for (depth in c(10, 400)) {
    d <- simulate_counts(1000, c(0.85, 0.1), 0.7, depth, c(0.1, 0.15))
    d <- d[d$coverage > 0, ]
    calls <- expect_silent(msc(d, model = "beta_binomial"))
    found <- estimates_of(calls, TRUE)
    joint <- function(p) slow_beta_binomials(d$methylated, d$coverage, p)
    loglik <- function(logits) sum(log(rowSums(joint(plogis(logits)))))
    rival <- optim(
      qlogis(c(0.85, 0.1, 0.7, 0.1, 0.15)), loglik,
      method = "BFGS", control = list(fnscale = -1000, reltol = 1e-13)
    )
    expect_close(calls$parameters$loglik, loglik(qlogis(found)), 1e-10)
    expect_close(found, plogis(rival$par), 1e-3)
    expect_gte(calls$parameters$loglik, rival$value - 1e-6)
    expect_close(calls$posterior, joint(found)[, 1] / rowSums(joint(found)), 1e-8)
  }
})

test_that("a wide component does not claim the sites beyond a narrow one", {
  set.seed(5)
  d <- simulate_counts(4000, c(0.75, 0.3), 0.6, 80, c(0.002, 0.35))
  calls <- msc(d, model = "beta_binomial")
  expect_true(all(calls$methylated[d$methylated > 0.8 * d$coverage]))
  expect_equal(calls$parameters$dispersion_methylated, calls$parameters$dispersion_unmethylated)
})

test_that("overdispersion is noticed, and the beta-binomial model controls the FDR under it", {
  set.seed(6)
  d <- simulate_counts(2e5, c(0.85, 0.1), 0.8, 10, c(0.2, 0.1))
  realised <- function(calls) mean(d$truth[which(!calls$methylated)])
  expect_warning(plain <- msc(d, fdr = 0.05), "overdispersed", class = "tiltmix_warning")
  expect_gt(realised(plain), 0.1)
  expect_close(plain$parameters$fdr_beta_binomial, realised(plain), 0.02)
  expect_lt(realised(msc(d, fdr = 0.05, model = "beta_binomial")), 0.056)

  d <- simulate_counts(2e5, depth = 5)
  plain <- expect_silent(msc(d, fdr = 0.02))
  expect_close(realised(plain), plain$parameters$fdr, 0.003)
  expect_close(estimates_of(msc(d, model = "beta_binomial"), TRUE), c(0.91, 0.11, 0.8, 0, 0), 0.01)
})

test_that("one state gets no calls", {
  set.seed(7)
  n <- rpois(3000, 25)
  deep <- rpois(3000, 2000)
  single <- list(
    list(rbinom(3000, n, 0.01), n), list(rbinom(3000, n, 0.5), n), list(0 * n, n), list(n, n),
    list(rbinom(3000, deep, rbeta(3000, 4, 400)), deep), list(3, 10)
  )
  for (counts in single) {
    for (model in c("binomial", "beta_binomial")) {
      expect_warning(calls <- msc(counts[[1]], counts[[2]], model = model), "one state.*`rates`")
      expect_true(all(is.na(calls$methylated)))
      expect_gte(calls$parameters$loglik, calls$parameters$loglik_one_binomial - 1e-6)
    }
  }
  expect_warning(msc(rbinom(3000, n, rbeta(3000, 8, 8)), n, model = "beta"), "one state")
  expect_warning(msc(simulate_counts(2000, c(0.4, 0.02), 0.3, 20)), "one side of 0.5")
  expect_warning(msc(c(0, 0), c(0, NA)), "No site is covered")
  expect_warning(msc(rep(c(0, 4), 50), rep(4, 100), model = "beta"), "too low")
})

test_that("a real spike-in is not called methylated", {
  counts <- read_counts(shared_data("bisulphite", "arabidopsis_lambda_rewritten.CGmap.gz"))
  lambda <- counts[counts$chromosome == "L", ]
  for (sites in list(lambda, lambda[lambda$context %in% "CG", ])) {
    for (model in c("binomial", "beta_binomial")) {
      expect_warning(calls <- msc(sites, model = model), "spike-in|one state")
      expect_lt(sum(calls$methylated, na.rm = TRUE), 0.02 * nrow(sites))
    }
  }
})

test_that("rates can be fixed", {
  set.seed(8)
  d <- simulate_counts(1500)
  free <- msc(d)
  expect_equal(msc(d, rates = free$parameters)$posterior, free$posterior)
  expect_equal(estimates_of(msc(d, rates = estimates_of(free)[1:2])), estimates_of(free))
  expect_equal(
    estimates_of(msc(d, rates = c(unmethylated = free$parameters$rate_unmethylated))),
    estimates_of(free)
  )
  fixed <- quietly(msc(d, rates = list(unmethylated = 0.2, methylated = 0.8)))
  expect_equal(estimates_of(fixed), c(0.8, 0.2, mean(fixed$posterior, na.rm = TRUE)))
  expect_false(any(msc(rep(0, 50), rep(9, 50), rates = c(0.9, 0.01))$methylated))
  exact <- msc(c(0, 1, 1), c(1, 1, 3), rates = c(1, 0, 0.5))
  expect_identical(exact$methylated, c(FALSE, TRUE, FALSE))

  expect_refusal(msc(d, rates = c(0.1, 0.9)), "first and higher")
  expect_refusal(msc(d, rates = 0.9), "two or three")
  expect_refusal(msc(d, rates = c(0.9, 0.1, 0.5, 0.5)), "two or three")
  expect_refusal(msc(d, rates = c(high = 0.9, low = 0.1)), "named from")
  expect_refusal(msc(d, rates = c(90, 10)), "at most 1")
  expect_refusal(msc(d, rates = c(0.9, 0.1, 1)), "below 1")
  expect_refusal(msc(d, rates = c(proportion = 0.5)), "both rates")
})

test_that("the bootstrap finds the bias that simulation from the fit shows", {
  set.seed(9)
  d <- simulate_counts(150, c(0.8, 0.25), 0.7, 6)
  d <- d[d$coverage > 0, ]
  plain <- msc(d)
  p <- estimates_of(plain)
  state <- matrix(runif(nrow(d) * 1000) < p[3], nrow(d))
  n <- matrix(d$coverage, nrow(d), 1000)
  again <- quietly(msc(matrix(rbinom(length(n), n, ifelse(state, p[1], p[2])), nrow(d)), n))
  right <- colMeans(again$methylated == state)
  bias <- mean(again$parameters$allocation_overall - right, na.rm = TRUE)

  for (type in c("parametric", "semiparametric")) {
    run <- function(...) {
      set.seed(1)
      msc(d, bootstrap = 1000, bootstrap_type = type, ...)$parameters
    }
    found <- run()
    expect_gt(found$bias_overall, 0.002)
    expect_close(found$bias_overall, bias, 0.005)
    expect_equal(found$allocation_overall + found$bias_overall, plain$parameters$allocation_overall)
    expect_identical(run(threads = 1), found)
  }
  wide <- simulate_counts(3000, dispersion = c(0.1, 0.1))
  expect_lt(abs(msc(wide, model = "beta", bootstrap = 20)$parameters$bias_overall), 0.005)
})

test_that("extreme coverage and perfect separation are handled", {
  n <- c(2e9, 1e9, 5e8, 2147483647, 10, 3)
  for (model in c("binomial", "beta_binomial")) {
    calls <- quietly(msc(round(n * c(0.9, 0.02, 0.9, 0.02, 1, 0)), n, model = model))
    expect_identical(calls$methylated, rep(c(TRUE, FALSE), 3))
    calls <- msc(rep(c(0, 8), 30), rep(8, 60), model = model, bootstrap = 5)
    expect_identical(calls$posterior, rep(c(0, 1), 30))
  }
})

# A genome like a tumour's: a third of its sites are partly methylated.
mixed_counts <- function(sites, depth) {
  kind <- sample(3, sites, TRUE, c(0.08, 0.52, 0.4))
  level <- rbeta(sites, c(0.5, 12, 2.2)[kind], c(20, 0.6, 1.5)[kind])
  coverage <- rpois(sites, depth)
  data.frame(methylated = rbinom(sites, coverage, level), coverage, level)
}

test_that("where the components overlap, a site's state is that of its level", {
  set.seed(10)
  d <- mixed_counts(30000, 5)
  calls <- msc(d, model = "beta_binomial", bootstrap = 5)
  expect_gt(calls$parameters$overlap, 0.2)
  p <- estimates_of(calls, TRUE)
  # The prior on a fine grid of levels.
  edges <- 0:20000 / 20000
  levels <- edges[-1] - 0.5 / 20000
  shapes <- 1 / pmax(p[4:5], 1e-9) - 1
  mass <- function(k) diff(pbeta(edges, p[k] * shapes[k], (1 - p[k]) * shapes[k]))
  prior <- p[3] * mass(1) + (1 - p[3]) * mass(2)
  for (i in which(d$coverage > 0)[1:20]) {
    joint <- prior * dbinom(d$methylated[i], d$coverage[i], levels)
    expect_close(calls$posterior[i], sum(joint[levels > 0.5]) / sum(joint), 1e-4)
  }
  expect_close(calls$parameters$fdr, mean(d$level[which(!calls$methylated)] > 0.5), 0.06)
  expect_lt(max(abs(unlist(calls$parameters[c("bias_methylated", "bias_overall")]))), 0.01)
})

test_that("neither the advice nor the model loses a real file's unmethylated sites", {
  file <- "lung_00733-m_primary-tumour_5mc-5hmc_chr20_cpg_pileup.bed.gz"
  d <- quietly(read_counts(shared_data("bisulphite", file)))
  d <- d[d$coverage >= 10, ]
  clear <- d$methylated <= 0.2 * d$coverage
  set.seed(11)
  for (depth in c(1, 4)) {
    n <- pmin(d$coverage, rnbinom(nrow(d), size = 2, mu = depth))
    y <- rhyper(nrow(d), d$methylated, d$coverage - d$methylated, n)
    wide <- quietly(msc(y, n, model = "beta_binomial"))
    expect_gt(mean(!wide$methylated[clear], na.rm = TRUE), 0.9)
  }
  expect_warning(msc(y, n), "Keep the calls")
  expect_warning(msc(y, n, fdr = 0.01), "To hold the level.*beta_binomial")
})

test_that("the beta-binomial cut-off allows for the error of its estimates", {
  set.seed(12)
  given_up <- function(sites) {
    d <- simulate_counts(sites, depth = 20, dispersion = c(0.15, 0.15))
    calls <- msc(d, model = "beta_binomial", fdr = 0.01)
    posterior <- sort(calls$posterior)
    plug_in <- sum(cumsum(posterior) / seq_along(posterior) <= 0.01)
    1 - calls$parameters$n_unmethylated / plug_in
  }
  expect_gt(mean(replicate(10, given_up(400))), 0.02)
  expect_true(all(findInterval(given_up(1e5), c(0, 0.015)) == 1))
})
