# No site differs, but the controls have three times the depth.
set.seed(1)
group <- rep(0:1, each = 15)
depth <- matrix(rpois(40 * 30, rep(ifelse(group, 10, 30), each = 40)) + 1L, 40)
reads <- array(rbinom(length(depth), depth, 0.6), dim(depth))
statistics <- function(x, ...) quietly(subset_test(x, group = group, ...))$statistic
expected <- statistics(reads, coverage = depth)
container <- function(...) SummarizedExperiment::SummarizedExperiment(list(...))

test_that("a pair of counts is found by its names and values", {
  skip_if_not_installed("SummarizedExperiment")
  containers <- list(
    container(totalReads = depth, methReads = reads),
    container(M = reads, Cov = depth, Beta = reads / depth),
    container(M = reads, U = depth - reads),
    container(numTs = depth - reads, coverage = depth),
    container(coverage = depth, mC = reads),
    container(N = depth, X = reads),
    container(beta = reads / depth, cov = depth),
    container(cov = depth, score = round(100 * reads / depth, 1)),
    container(percent_methylated = round(100 * reads / depth), read_depth = depth)
  )
  for (x in containers) expect_identical(statistics(x), expected)
  x <- containers[[1]]
  expect_match(
    capture_messages(subset_test(x, group = group)), "\"methReads\", \"totalReads\"",
    all = FALSE
  )
  apart <- quietly(subset_test(x[, group == 0], x[, group == 1]))
  expect_identical(apart$statistic, expected)
  expect_refusal(hmvd(group, x), "read counts")
  skip_if_not_installed("HDF5Array")
  expect_identical(statistics(container(M = as_hdf5(reads), U = as_hdf5(depth - reads))), expected)
})

test_that("an uncertain pair stops the test, with a call that settles it", {
  skip_if_not_installed("SummarizedExperiment")
  test <- function(x, ...) subset_test(x, group = group, ...)
  x <- container(a = depth, b = reads)
  expect_refusal(test(x), "assay = \"b\", coverage = \"a\"")
  expect_identical(statistics(x, assay = "b", coverage = "a"), expected)
  expect_refusal(test(container(counts = reads, cov = depth)), "coverage = \"cov\"")
  expect_refusal(test(container(depth, reads)), "assay = 2, coverage = 1")
  expect_refusal(test(container(a = reads, b = depth - reads)), "assay\\(x, \"b\"\\) \\+ assay")
  expect_refusal(test(container(meth = depth, total = reads)), "not certain")
  expect_refusal(test(container(beta = (reads + 1) / (depth + 2), cov = depth)), "not certain")
  expect_refusal(test(container(a = reads / depth, b = depth)), "not certain")
  expect_refusal(test(x, coverage = "a"), "Name the assay")
  x <- container(M = reads, Cov = depth)
  expect_match(capture_warnings(test(x, assay = "M")), "give `coverage` too", all = FALSE)
})

test_that("an array's signals and RNA counts are not taken for reads", {
  skip_if_not_installed("SummarizedExperiment")
  betas <- array(runif(length(depth)), dim(depth))
  signals <- container(betas = betas, methylated = 300 * reads, unmethylated = 300 * depth)
  expect_identical(statistics(signals), statistics(betas))
  expect_identical(statistics(container(counts = depth, logcounts = betas)), statistics(betas))
})

test_that("ratios of counts draw a warning, also as percentages or rounded", {
  ratios <- reads / depth
  forms <- list(100 * ratios, round(ratios, 3), round(100 * ratios, 1), signif(ratios, 4))
  for (x in forms) expect_warning(warn_of_ratios(list(x)), "ratios of read counts")
  deep <- matrix(rpois(9000, 150), 300)
  deep <- round(rbinom(9000, deep, rbeta(9000, 0.5, 0.5)) / deep, 3)
  expect_warning(warn_of_ratios(list(deep)), "ratios of read counts")
  clipped <- matrix(pmin(pmax(rnorm(9000, 0.5, 0.3), 0), 1), 300)
  expect_silent(warn_of_ratios(list(round(clipped, 3))))
  levels <- matrix(rbeta(9000, 0.5, 0.5), 300)
  for (digits in c(2:4, 15)) expect_silent(warn_of_ratios(list(round(levels, digits))))
  expect_silent(warn_of_ratios(list(replace(round(levels, 2), 1:900, 0.25))))
})

test_that("real arrays are not taken for ratios, however they are rounded", {
  for (name in c("hnscc_blood_27k", "tcga_coad_450k")) {
    betas <- shared_array(name)$betas
    for (digits in 2:4) expect_silent(warn_of_ratios(list(round(betas, digits))))
  }
})
