set.seed(1)
group <- rep(0:1, each = 4)
ids <- paste0("s", 1:8)
depth <- matrix(rpois(12 * 8, 15) + 1L, 12, dimnames = list(NULL, ids))
reads <- array(rbinom(length(depth), depth, 0.6), dim(depth), dimnames(depth))
position <- 10L * 1:12

expect_counts <- function(x) {
  test <- function(x, ...) quietly(subset_test(x, group = group, ...))
  results <- test(x)
  expect_identical(results$statistic, test(reads, coverage = depth)$statistic)
  expect_equal(results$position, position)
}

# As if read from a file in a session without methylKit.
methylkit_object <- function(parts, class, ...) {
  asS4(structure(parts, ..., class = structure(class, package = "methylKit")))
}

test_that("a list of DSS's data frames is joined by position", {
  frames <- lapply(stats::setNames(nm = ids), function(id) {
    data.frame(chr = "chr1", pos = position, N = depth[, id], X = reads[, id])[sample(12), ]
  })
  expect_identical(join_counts(frames)$methylated, reads)
  expect_counts(frames)
  frames$s2$X <- NULL
  expect_refusal(join_counts(frames), "\"s2\"")
})

test_that("methylKit's objects are read without the package", {
  places <- list(chr = factor(rep("chr1", 12)), start = position, end = position)
  places$strand <- factor(rep("+", 12))
  counts <- function(id) {
    list(coverage = depth[, id], numCs = reads[, id], numTs = depth[, id] - reads[, id])
  }
  samples <- lapply(ids, function(id) {
    methylkit_object(c(places, counts(id)), "methylRaw", sample.id = id, resolution = "base")
  })
  listed <- methylkit_object(samples, "methylRawList", treatment = group)
  expect_identical(join_counts(listed)$coverage, depth)
  expect_counts(listed)
  columns <- do.call(c, lapply(ids, counts))
  names(columns) <- paste0(names(columns), rep(1:8, each = 3))
  united <- methylkit_object(
    c(places, columns), "methylBase", sample.ids = ids, resolution = "base", treatment = group,
    coverage.index = 2 + 3 * 1:8, numCs.index = 3 + 3 * 1:8, numTs.index = 4 + 3 * 1:8
  )
  expect_counts(united)
  for (x in list(united, listed)) {
    expected <- quietly(subset_test(x, group = group))$statistic
    expect_identical(quietly(subset_test(x))$statistic, expected)
    expect_identical(quietly(subset_test(x, group = "treatment"))$statistic, expected)
  }
  places$end <- position + 9L
  tiles <- lapply(ids, function(id) {
    methylkit_object(c(places, counts(id)), "methylRaw", sample.id = id, resolution = "region")
  })
  results <- quietly(subset_test(methylkit_object(tiles, "methylRawList", treatment = group)))
  expect_equal(site_positions(results, "x")$end, places$end)
})

test_that("suppressMessages() silences the progress of the readers of counts", {
  files <- c(a = text_file("chr1 10 10 75 3 1"), b = text_file("chr1 10 10 50 4 4"))
  shown <- function(code) utils::capture.output(invisible(suppressMessages(code)), type = "message")
  expect_identical(shown(join_counts(files, progress = TRUE)), character())
  expect_identical(shown(read_counts(files[[1]], progress = TRUE)), character())
})
