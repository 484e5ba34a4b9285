test_that("a small subtype is found with its sites, whose changes are plain differences", {
  x <- subtype_cohort()
  fit <- find_subtypes(x)
  expect_identical(member_sets(fit$members), list(1:10))
  expect_identical(dimnames(fit$members), list(colnames(x), "S1"))
  expect_gte(mean(fit$sites$site %in% rownames(x)[1:30]), 0.9)
  expect_gte(mean(rownames(x)[1:30] %in% fit$sites$site), 0.9)
  at_sites <- x[fit$sites$site, ]
  expect_close(fit$sites$change, rowMeans(at_sites[, 1:10]) - rowMeans(at_sites[, -(1:10)]), 1e-12)
  table <- as.data.frame(fit)
  expect_identical(
    as.list(table[c("n_samples", "n_sites", "direction", "change")]),
    list(
      n_samples = 10L, n_sites = nrow(fit$sites), direction = "up",
      change = median(abs(fit$sites$change))
    )
  )
  expect_gt(table$separation, 8)
  expect_identical(find_subtypes(-x)$subtypes$direction, "down")
})

test_that("noise, ties and gradients give no subtype", {
  set.seed(1)
  nulls <- list(
    subtype_cohort(shift = 0), matrix(rt(40 * 300, 2), 300), matrix(rnorm(12 * 40), 40),
    matrix(rexp(50 * 400) * (runif(50 * 400) < 0.2), 400)
  )
  for (x in nulls) expect_identical(dim(find_subtypes(x)$members), c(ncol(x), 0L))
  fit <- find_subtypes(nulls[[1]], group = rep(0:1, 30))
  expect_identical(c(nrow(fit$sites), length(as.data.frame(fit)$p_value)), c(0L, 0L))
  expect_output(print(summary(fit)), "No subtype among 60 samples at 600 sites")
  expect_identical(dim(predict(fit, nulls[[1]])), c(60L, 0L))
  expect_refusal(plot(fit), "nothing to draw")
})

test_that("subtypes may be large, nested, overlapping, or fill the cohort", {
  tumours <- subtype_cohort(100:600, 1:30, 5)
  fit <- find_subtypes(moved(tumours, 81:120, 1:8, 4))
  expect_identical(best_overlaps(fit$members, list(1:30, 31:60, 1:8)), c(1, 1, 1))
  small <- fit$subtypes[fit$subtypes$n_samples == 8, ]
  expect_identical(unname(which(fit$members[, small$within] > 0.5)), 1:30)
  own <- fit$sites$site[fit$sites$subtype == small$subtype]
  expect_gte(mean(own %in% rownames(tumours)[81:120]), 0.9)
  expect_false(is.unsorted(-fit$subtypes$evidence))

  fit <- find_subtypes(moved(subtype_cohort(members = 1:12), 31:60, 9:18, -3))
  expect_setequal(member_sets(fit$members), list(1:12, 9:18))

  classes <- split(1:60, rep(1:4, each = 15))
  x <- subtype_cohort(shift = 0)
  for (class in 1:4) x <- moved(x, 120 * class + 1:100, classes[[class]], 3)
  expect_setequal(member_sets(find_subtypes(x)$members), unname(classes))
  expect_identical(ncol(find_subtypes(x, max_subtypes = 2)$members), 2L)
})

test_that("a subtype with many sites is found beneath stronger gradients", {
  set.seed(2)
  x <- matrix(rnorm(1e5), 1000) + matrix(rnorm(4000), 1000) %*% matrix(rnorm(400), 4) * 0.7
  expect_identical(best_overlaps(find_subtypes(moved(x, 1:100, 1:30, 4))$members, list(1:30)), 1)
})

test_that("sites outside the pool are found, in memory or on disk", {
  sites <- 400 * (1:60)
  x <- subtype_cohort(sites, 1:8, 4, size = c(24000, 40))
  fit <- find_subtypes(x)
  expect_identical(member_sets(fit$members), list(1:8))
  expect_gte(mean(rownames(x)[sites] %in% fit$sites$site), 0.9)
  # A fair sample of 10,000 holds 25 of the sites.
  expect_gt(sum(fit$signatures$S1$row %in% sites), 45)
  skip_if_not_installed("HDF5Array")
  on_disk <- HDF5Array::writeHDF5Array(x, withr::local_tempfile(), level = 0, with.dimnames = TRUE)
  expect_identical(find_subtypes(on_disk), fit)
})

test_that("threads, sample order, R's seed, the unit and the labels change nothing", {
  x <- round(moved(subtype_cohort(), 101:400, 31:60, 3), 1)
  x[seq(1, length(x), 17)] <- NA
  set.seed(1)
  seed <- .Random.seed
  fit <- find_subtypes(x)
  expect_identical(.Random.seed, seed)
  expect_identical(find_subtypes(x, threads = 1), fit)
  expect_identical(find_subtypes(x, group = rep(0:1, 30))$members, fit$members)
  shuffled <- find_subtypes(x[, sample(60)])
  expect_identical(shuffled$members[colnames(x), ], fit$members)
  expect_identical(shuffled$sites, fit$sites)
  for (unit in c(1e-200, 1e200)) {
    expect_setequal(member_sets(find_subtypes(x * unit)$members), member_sets(fit$members))
  }
})

test_that("the test is Fisher's, and within strata that of Mantel and Haenszel", {
  x <- subtype_cohort()
  is_case <- rep(c(TRUE, FALSE, TRUE, FALSE), c(8, 2, 20, 30))
  is_member <- 1:60 <= 10
  table <- as.data.frame(find_subtypes(x, is_case))
  expect_identical(c(table$n_case, table$n_control), c(8L, 2L))
  expect_same_p(table$p_value, fisher.test(is_member, is_case, alternative = "greater")$p.value)
  batch <- rep(1:3, 20)
  exact <- mantelhaen.test(is_member, is_case, batch, alternative = "greater", exact = TRUE)
  expect_same_p(find_subtypes(x, is_case, strata = batch)$subtypes$p_value, exact$p.value)

  expect_match(capture_messages(fit <- find_subtypes(x, replace(is_case, 1, NA)))[2], "searched")
  expect_identical(c(fit$subtypes$n_samples, fit$subtypes$n_case), c(10L, 7L))
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(fit)$p.value, fit$subtypes$p_value)
})

test_that("covariates are removed first, and min_diff drops small changes", {
  x <- moved(subtype_cohort(), 101:160, seq(5, 60, 5), 6)
  sheet <- data.frame(chip = letters[rep(1:5, 12)], row.names = colnames(x))
  expect_length(member_sets(find_subtypes(x)$members), 2)
  x[seq(1, length(x), 23)] <- NA
  fit <- find_subtypes(x, data = sheet, covariates = ~chip)
  expect_identical(member_sets(fit$members), list(1:10))
  residual <- residuals(lm(x[fit$sites$site[1], ] ~ sheet$chip, na.action = na.exclude))
  means <- tapply(residual, 1:60 <= 10, mean, na.rm = TRUE)
  expect_close(fit$sites$change[1], diff(means), 1e-10)

  fit <- find_subtypes(x, min_diff = 4.5)
  expect_identical(member_sets(fit$members), list(seq(5L, 60L, 5L)))
  expect_gte(min(abs(fit$sites$change)), 4.5)
})

test_that("read depth makes no subtype, and counts show a real one", {
  set.seed(1)
  coverage <- matrix(rpois(6e4, rep(c(3, 40), c(15, 45) * 1000)), 1000)
  level <- matrix(rbeta(6e4, 2, 28), 1000)
  reads <- function(level) matrix(rbinom(6e4, coverage, level), 1000)
  expect_length(find_subtypes(reads(level), coverage = coverage)$members, 0)
  fit <- find_subtypes(reads(moved(level, 1:40, 13:22, 0.5)), coverage = coverage)
  expect_identical(member_sets(fit$members), list(13:22))
  expect_close(fit$subtypes$change, 0.5, 0.05)
  expect_refusal(find_subtypes(coverage + 1, coverage = coverage), "Row 1 has a sample with")
})

test_that("gaps, infinite values, outliers and empty samples do no harm", {
  x <- subtype_cohort(shift = 4)
  x[200:400, 41:55] <- NA
  x[cbind(1:20, 11:30)] <- c(-Inf, -3.4e38)
  x[500:510, ] <- 1
  x[, 60] <- NA
  fit <- find_subtypes(x)
  expect_identical(member_sets(fit$members), list(1:10))
  expect_identical(unname(which(is.na(fit$members))), 60L)
  expect_output(print(fit), "589 sites \\(11 more")
})

test_that("a container gives its sample table and positions", {
  skip_if_not_installed("SummarizedExperiment")
  x <- subtype_cohort()
  ranges <- GenomicRanges::GRanges("chr2", IRanges::IRanges(1e5 * (1:600), width = 1))
  sheet <- data.frame(status = rep(c("tumour", "normal"), each = 30))
  se <- SummarizedExperiment::SummarizedExperiment(x, rowRanges = ranges, colData = sheet)
  fit <- find_subtypes(se, "status")
  expect_identical(fit$members, find_subtypes(x)$members)
  expect_identical(fit$subtypes$n_case, 10L)
  expect_equal(fit$sites$start, 1e5 * match(fit$sites$site, rownames(x)))
})

test_that("unfit input is refused with its cause", {
  x <- subtype_cohort()
  expect_refusal(find_subtypes(x[, 1:7]), "8 to 5,000 samples")
  expect_refusal(find_subtypes(matrix(0, 20, 5001)), "t\\(x\\)")
  expect_refusal(find_subtypes(x, min_diff = 50), "only 0 can be used.*`min_diff`")
  expect_refusal(find_subtypes(x, min_diff = -1), "`min_diff` must be")
  expect_refusal(find_subtypes(x, strata = rep(1:2, 30)), "`strata` goes with `group`")
  expect_refusal(find_subtypes(x, covariates = c(NA, sin(1:59))), "for sample \"p001\"")
  expect_refusal(quietly(find_subtypes(x, covariates = factor(c(1:50, 1:10)))), "explain most")
})

test_that("the published groups of medulloblastoma are found", {
  medullo <- shared_array("medullo50")
  truths <- split(1:50, medullo$samples$subtype)
  overlaps <- best_overlaps(find_subtypes(medullo$betas)$members, truths)
  expect_identical(overlaps[c("SHH", "WNT")], c(SHH = 1, WNT = 1))
  expect_gt(mean(overlaps), 0.8)
})

test_that("a covariate that goes with a subtype does not come back inside it", {
  batch <- rep(c("a", "b", "a", "b"), c(20, 10, 10, 20))
  fit <- find_subtypes(subtype_cohort(1:400, 1:30, 6), covariates = batch)
  expect_setequal(member_sets(fit$members), list(1:30, 31:60))
})

test_that("a quick run reads each site once", {
  set.seed(1)
  x <- matrix(rnorm(8000 * 30), 8000)
  x[1:60, 1:8] <- x[1:60, 1:8] + 4
  fit <- find_subtypes(x)
  expect_equal(fit$about$n_usable, 8000)
  expect_equal(anyDuplicated(fit$sites[c("subtype", "site")]), 0)
  expect_equal(unname(which(fit$members[, 1] > 0.5)), 1:8)
})
