moderated <- function(...) quietly(subset_test(..., moderated = TRUE))

# Log odds whose variances differ by site. The first `moved` sites have so many `cases` moved `by`
# standard deviations.
small_array <- function(sizes, sites = 150, moved = 0, cases = sizes[2], by = 0, seed = 1) {
  set.seed(seed)
  scores <- matrix(rnorm(sites * sum(sizes)), sites)
  rows <- seq_len(moved)
  columns <- sizes[1] + seq_len(cases)
  scores[rows, columns] <- scores[rows, columns] + by * (-1)^rows
  x <- plogis(rnorm(sites) + 0.15 * sqrt(5 / rchisq(sites, 5)) * scores)
  dimnames(x) <- list(paste0("cg", seq_len(sites)), paste0("s", seq_len(sum(sizes))))
  list(x = x, group = rep(c(FALSE, TRUE), sizes))
}

as_counts <- function(study, depths) {
  coverage <- study$x
  coverage[] <- 1 + rnbinom(length(coverage), 3, mu = depths[1 + study$group][col(coverage)])
  study$x[] <- rbinom(length(coverage), coverage, study$x)
  c(study, list(coverage = coverage))
}

found <- function(results) which(results$p_adjusted <= 0.05)

test_that("statistics and p-values are those of plain R", {
  gaps <- small_array(c(4, 4), moved = 5, by = 4)
  gaps$x[cbind(1:40, rep(1:8, 5))] <- NA
  studies <- list(
    gaps, small_array(c(3, 5), moved = 5, by = 3),
    c(small_array(c(6, 6), moved = 5, by = 3), list(strata = rep(1:6, 2))),
    c(small_array(c(4, 5)), list(strata = c(1, 1, 2, 2, 1, 1, 1, 2, 2)))
  )
  for (study in studies) {
    ours <- do.call(moderated, study)
    plain <- plain_moderated(study$x, study$group, strata = study$strata)
    expect_close(ours$statistic, plain$statistic, 2e-3)
    # Smaller p-values come from the fitted tail.
    within <- plain$p_value(0.02) > 30 / ours$resamples
    expect_gt(mean(within), 0.9)
    expect_close(ours$p_value[within] / plain$p_value(0.02)[within], rep(1, sum(within)), 0.05)
  }
})

test_that("subsets get the p-values of plain R, and the weight that they earn", {
  study <- small_array(c(10, 8), sites = 100, moved = 10, cases = 4, by = 30)
  ours <- do.call(moderated, study)
  sites <- apply(study$x, 1, plain_moderated_site, NULL, matrix(1, 18), study$group)
  prior <- plain_prior(sites, 50)
  all <- combn(18, 8, function(cases) 1:18 %in% cases)[, choose(18, 8):1]
  ends <- Map(plain_subset, sites, list(all), prior$df, prior$squares)
  reached <- function(x) 2 * mean(vapply(ends, function(null) mean(null >= 0.998 * x), 0))
  # At the third site the shift has the smaller p-value.
  led <- c(1, 2, 4, 5)
  p_subset <- vapply(ends[led], function(null) reached(max(null[1, ])), 0)
  expect_same_p(ours$p_value[led], 1 - (1 - p_subset)^(1 / 0.6), 0.002)
  expect_true(all(1:10 %in% found(ours)))
})

test_that("covariates and counts give the statistics of plain R", {
  study <- small_array(c(4, 5), moved = 40, by = 12)
  counts <- as_counts(study, c(40, 12))
  gaps <- cbind(1:36, rep(1:9, 4))
  study$x[gaps] <- NA
  counts$x[gaps] <- counts$coverage[gaps] <- 0
  age <- cbind(age = c(50, 61, 47, 58, 66, 52, 70, 59, 55))
  batch <- c(1, 1, 2, 2, 1, 1, 2, 2, 2)
  studies <- list(
    c(study, list(covariates = age)), c(study, list(covariates = age, strata = batch)),
    counts, c(counts, list(covariates = age, strata = batch))
  )
  for (study in studies) {
    ours <- do.call(moderated, study)$statistic
    plain <- do.call(plain_moderated, c(study[-2], list(is_case = study$group)))$shift
    expect_true(all(ours >= plain * (1 - 2e-3) - 2e-3))
    # Elsewhere a subset may give the larger statistic.
    expect_gt(sum(plain > 7), 10)
    expect_close(ours[plain > 7], plain[plain > 7], 2e-3)
  }
})

test_that("it finds shifts where no permutation test can, and as many as limma", {
  study <- small_array(c(4, 4), 2000, moved = 200, by = 3)
  ours <- found(do.call(moderated, study))
  expect_length(found(quietly(do.call(subset_test, study))), 0)
  expect_lt(mean(ours > 200), 0.1)
  skip_if_not_installed("limma")
  fit <- limma::eBayes(limma::lmFit(qlogis(study$x), cbind(1, study$group)))
  expect_gt(sum(ours <= 200), 0.95 * sum(p.adjust(fit$p.value[, 2], "BH")[1:200] <= 0.05))
})

test_that("the same p-value finds small subsets, and their patients", {
  for (n in c(10, 25)) {
    study <- small_array(c(n, n), 1000, moved = 100, cases = 5, by = 6)
    results <- do.call(moderated, study)
    expect_gt(sum(found(results) <= 100), 75)
    expect_lt(sum(found(results) > 100), 12)
  }
  affected <- colMeans(affected_cases(results, study$x, sites = paste0("cg", 1:100)) > 0.5)
  expect_setequal(names(which(affected > 0.5)), paste0("s", 26:30))
})

test_that("null sites keep their level, beside real shifts and at unequal depth", {
  expect_level <- function(p) {
    expect_lt(mean(p <= 0.05, na.rm = TRUE), 0.06)
    expect_lt(mean(p <= 0.002, na.rm = TRUE), 0.004)
  }
  beside <- do.call(moderated, small_array(c(3, 3), 10000, moved = 4000, by = 12))$p_value[-1:-4000]
  expect_level(beside)
  expect_gt(mean(beside <= 0.05), 0.04)
  for (sizes in list(c(5, 5), c(4, 12), c(12, 4))) {
    expect_level(do.call(moderated, as_counts(small_array(sizes, 5000), c(30, 8)))$p_value)
  }
  # Outlying values that a covariate explains, and that covariate goes with the group.
  study <- small_array(c(20, 20), 5000)
  sex <- rep(c(0, 1, 0, 1), c(16, 4, 4, 16))
  outlying <- runif(length(study$x)) < 0.25 * sex[col(study$x)]
  study$x[outlying] <- plogis(qlogis(study$x[outlying]) + 3)
  results <- moderated(study$x, study$group, covariates = sex)
  expect_level(results$p_value)
  expect_length(found(results), 0)
})

test_that("small null studies that are drawn at random hold their level", {
  source(system.file("scripts", "helper-nulls.R", package = "tiltmix"), local = TRUE)
  verdicts <- do.call(rbind, lapply(1:12, function(number) {
    study <- null_study(number, 1000, sizes = list(c(8, 8), c(12, 12), c(6, 12)))
    # Some designs have more terms than samples.
    refused <- function(error) numeric()
    judge_nulls(tryCatch(do.call(moderated, study$arguments)$p_value, tiltmix_data_error = refused))
  }))
  expect_identical(which(verdicts$wrong), integer())
  expect_gte(sum(verdicts$tested > 300), 9)
})

test_that("a hidden split of three against three does not cost the discoveries", {
  study <- small_array(c(3, 3), 1000, moved = 60, by = 6)
  clean <- found(do.call(moderated, study))
  study$x[901:1000, c(1, 2, 4)] <- plogis(qlogis(study$x[901:1000, c(1, 2, 4)]) + 3)
  expect_gt(length(found(do.call(moderated, study))), 0.8 * length(clean))
  expect_gt(length(clean), 40)
})

test_that("results do not depend on orders, units, threads, storage, workers or checkpoints", {
  study <- small_array(c(9, 9), 400, moved = 40, by = 3)
  study$x[sample(length(study$x), 100)] <- NA
  sheet <- data.frame(group = study$group, age = rnorm(18), batch = rep(1:3, 6))
  for (data in list(study["x"], as_counts(replace(study, "x", list(plogis(
    matrix(rnorm(7200), 400, dimnames = dimnames(study$x))
  ))), c(20, 10))[c("x", "coverage")])) {
    run <- function(store = identity, rows = 1:400, columns = 1:18, ...) {
      chosen <- sheet[columns, ]
      do.call(moderated, c(
        lapply(data, function(part) store(part[rows, columns])),
        list(group = chosen$group, covariates = chosen["age"], strata = chosen$batch, ...)
      ))
    }
    expected <- run()
    expect_identical(run(threads = 1), expected)
    expect_same_p(rev(run(rows = 400:1, columns = sample(18))$p_value), expected$p_value, 0.02)
    folder <- withr::local_tempfile()
    expect_identical(run(checkpoint = folder), expected)
    unlink(dir(folder, "^rows", full.names = TRUE)[1])
    expect_identical(run(checkpoint = folder), expected)
    expect_identical(run(function(part) as_hdf5(part, c(70, 5))), expected)
    skip_if_not_installed("BiocParallel")
    skip_on_os("windows")
    expect_identical(run(BPPARAM = BiocParallel::MulticoreParam(2)), expected)
  }
  m_values <- qlogis(study$x)
  expect_same_p(
    moderated(1e30 * (5 - m_values), study$group)$p_value,
    moderated(m_values, study$group)$p_value, 0.15
  )
})

test_that("a checkpoint of the default test is not taken up", {
  study <- c(small_array(c(5, 5)), checkpoint = withr::local_tempfile())
  quietly(do.call(subset_test, study))
  expect_refusal(do.call(moderated, study), "differs in `moderated`")
})

test_that("the table is the usual one, and says why a site was not tested", {
  study <- small_array(c(5, 5), moved = 20, by = 5)
  usual <- quietly(do.call(subset_test, study))
  ours <- do.call(moderated, study)
  expect_identical(class(ours), class(usual))
  expect_identical(names(ours), names(usual))
  expect_identical(as.list(ours)[appended_columns], as.list(usual)[appended_columns])

  study$x[1, 1:3] <- NA
  study$x[2, 1:4] <- NA
  study$x[3, ] <- 0.3
  study$x[4, 1] <- Inf
  study$x[5, c(5, 10)] <- NA
  ours <- moderated(study$x, study$group, covariates = c(0, 0, 0, 0, 1, 1, 1, 1, 1, 0))
  expect_identical(ours$status[1:5], c("ok", "too_few", "constant", "non_finite", "confounded"))
  expect_identical(is.na(ours$p_value), ours$status != "ok")
  ours <- do.call(moderated, study)
  expect_equal(ours$mean_diff[1], mean(study$x[1, 6:10]) - mean(study$x[1, 4:5]))
  expect_identical(dim(affected_cases(ours, study$x, sites = c("cg1", "cg6"))), c(2L, 5L))
})

test_that("regions borrow from all sites, and their means from each other", {
  study <- small_array(c(5, 5), 1500, moved = 100, by = 0)
  study$x[1:100, 6:10] <- plogis(qlogis(study$x[1:100, 6:10]) + 0.2)
  sites <- do.call(moderated, study)
  regions <- moderated(study$x, study$group, sets = rep(1:300, each = 5))
  expect_gt(sum(found(regions) <= 20), 14)
  expect_lt(sum(found(regions) > 20), 4)
  expect_identical(dim(affected_cases(regions, study$x, sites = "1")), c(1L, 5L))

  few <- moderated(study$x, study$group, sets = list(one = 7, hit = 1:20, null = 201:220))
  expect_identical(few$p_value[1], sites$p_value[7])
  expect_identical(few$p_value[2:3] < 0.02, c(TRUE, FALSE))
})

test_that("too few sites are refused, and too few samples draw a warning", {
  study <- small_array(c(4, 4))
  expect_refusal(moderated(study$x[1:99, ], study$group), "at least 100 .* There are 99\\.")
  expect_refusal(moderated(1:4, 5:8), "There is 1\\.")
  expect_refusal(moderated(study$x * (row(study$x) < 9), study$group), "8 among 150 sites")
  expect_refusal(
    moderated(study$x, study$group, covariates = matrix(rnorm(48), 8)), "4 cases for 8 terms"
  )
  expect_refusal(subset_test(study$x, study$group, moderated = "yes"), "TRUE or FALSE")
  run <- function(...) subset_test(..., moderated = TRUE)
  expect_no_warning(expect_no_message(run(study$x, study$group)))
  expect_warning(
    run(study$x, study$group, strata = rep(1:4, 2)), "only 8 ways",
    class = "tiltmix_few_samples_warning"
  )
  expect_warning(run(study$x[, 2:7], study$group[2:7]), "only 10 ways")
})

test_that("it finds sites in small public studies", {
  prostate <- shared_array("prostate4")
  results <- moderated(prostate$betas, "group", strata = "patient", data = prostate$samples)
  expect_gt(length(found(results)), 150)
  read <- function(file) read.delim(shared_data("counts", paste0("apl_rrbs_", file)), row.names = 1)
  results <- moderated(
    as.matrix(read("M.tsv.gz")), read("samples.tsv")$group, coverage = as.matrix(read("Cov.tsv.gz"))
  )
  expect_gt(length(found(results)), 70)
})
