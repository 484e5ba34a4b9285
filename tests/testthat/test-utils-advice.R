# The call that an error suggests must work.

set.seed(1)
x <- matrix(rnorm(5 * 30), 5)

test_that("advice on the groups works", {
  for (labels in list(c("A", "B"), c("A", "B", "C"), c("normal", "adenoma", "carcinoma"))) {
    expect_s3_class(follow_advice(subset_test(x, group = rep_len(labels, 30))), "tiltmix_table")
  }
})

test_that("advice on a container's assays works", {
  skip_if_not_installed("SummarizedExperiment")
  depth <- matrix(rpois(150, 20) + 1, 5)
  reads <- array(rbinom(150, depth, 0.4), dim(depth))
  group <- rep(0:1, 15)
  expected <- quietly(subset_test(reads, coverage = depth, group = group))$statistic
  assay <- SummarizedExperiment::assay
  pairs <- list(list(a = depth, b = reads), list(depth, reads), list(a = reads, b = depth - reads))
  for (assays in pairs) {
    x <- SummarizedExperiment::SummarizedExperiment(assays)
    expect_identical(follow_advice(subset_test(x, group = group))$statistic, expected)
  }
})

test_that("advice on the columns of counts works", {
  tables <- list(
    c(
      paste(
        "#chromosome position_before position strand ref_cpg coverage mod_coverage unmod_coverage",
        "mod_fraction coverage_phase1 mod_coverage_phase1 unmod_coverage_phase1 mod_fraction_phase1"
      ),
      "chr1 2699031 2699032 + True 16 8 8 0.5 8 2 6 0.25"
    ),
    c("chr pos meth_a total_a meth_b total_b", "chr1 2699032 8 16 1 2"),
    c("chrom chromStart thickStart depth depth_fwd pct pct_fwd", "chr1 2699031 2699031 16 8 50 25")
  )
  for (lines in tables) {
    path <- text_file(gsub(" ", "\t", lines))
    counts <- follow_advice(read_counts(path))
    expect_equal(with(counts, c(position, methylated, coverage)), c(2699032, 8, 16))
  }
})

test_that("advice on decimal marks and encodings works", {
  commas <- text_file(c("id;a;b", "g1;1,234;2,500", "g2;3,125;4,750"))
  expect_identical(follow_advice(read_betas(commas))[1, 1], 1.234)
  windows <- text_file(c("id,\u00e9t\u00e9,b", "g1,0.1,0.2", "g2,0.3,0.4"), encoding = "latin1")
  expect_identical(colnames(follow_advice(read_betas(windows)))[1], "\u00e9t\u00e9")
})
