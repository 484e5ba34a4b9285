#' Tests on sequencing counts
#'
#' Give [subset_test()], [plemt()] or [emtest_ls()] the counts of reads, and they allow for depth.
#' `subset_test(moderated = TRUE)` finds most, above all in small studies and at unequal depth.
#'
#' @section Forms of counts:
#' * The result of [join_counts()], or a matrix of methylated reads as `x` with `coverage`.
#'   [read_betas()] reads such matrices too. Give both again to [affected_cases()] and the plots.
#' * A `BSseq` object, in memory or on disk.
#' * A list of DSS's data frames, with the columns `chr`, `pos`, `N` and `X`.
#' * methylKit's `methylRawList` or `methylBase`, whose `treatment` is the default `group`.
#' * A matrix or edgeR's `DGEList` with two columns for each sample, such as `s1-Me` and `s1-Un`.
#' * A `SummarizedExperiment` with two of the methylated reads, the unmethylated reads and the
#'   coverage, or with the coverage and the ratio. Both the names and the values of its assays must
#'   fit, and a message says which were taken. If that is not certain, the test stops. Then name
#'   them, as in `assay = "methReads", coverage = "totalReads"`.
#'
#' @section Do not test ratios:
#' A ratio of counts, as from `bsseq::getMeth()`, varies more at a lower depth. These tests look for
#' a change in spread, so they find any difference in depth between the groups, and resampling does
#' not cure that. Give the counts. Values that look like such ratios draw a warning, also as
#' percentages. Coarse rounding can hide them. Whole numbers without `coverage` are refused if their
#' totals go with the group; `coverage = FALSE` says that they are not reads.
#'
#' @section How depth is allowed for:
#' The moderated test weights each sample by its depth. The other tests drop reads at random until
#' both groups have the same depths at a site, within any `strata`. That needs no [set.seed()]. They
#' give permutation p-values by default, since counts have many ties.
#'
#' A sample without reads is missing at that site. `mean_control`, `mean_case` and `mean_diff` are
#' methylation levels from all reads, with each covered sample counting once.
#'
#' @seealso `vignette("counts")` for a whole analysis and the evidence.
#' @examples
#' # No site differs, but the cases have half the depth.
#' set.seed(1)
#' group <- rep(0:1, each = 50)
#' coverage <- matrix(rep(ifelse(group == 1, 15, 30), each = 200), 200)
#' methylated <- matrix(rbinom(length(coverage), coverage, 0.7), 200)
#' summary(subset_test(methylated, coverage = coverage, group = group))$discoveries
#' summary(suppressWarnings(subset_test(methylated / coverage, group = group)))$discoveries
#' @name tiltmix_depth
NULL

depth_note <- "read counts, thinned at each site to the same depths in both groups"

# `x` and `y` of a two-sample test. Counts in any form become one kind of object, whose `source` is
# their site_source() with the coverage in `reads`. Other data pass unchanged.
as_reads <- function(x, y, assay, coverage) {
  list(x = reads_of(x, "x", assay, coverage), y = reads_of(y, "y", assay, coverage, alone = FALSE))
}

# A name in `coverage` holds for both `x` and `y`, and a matrix for `x` `alone`.
reads_of <- function(x, name, assay, coverage, alone = TRUE) {
  x <- as_joined_counts(x)
  if (isFALSE(coverage) && !inherits(x, "tiltmix_counts")) {
    return(x)
  }
  coverage <- given_coverage(x, assay, coverage, alone)
  if (inherits(x, "tiltmix_counts")) {
    joined_reads(x, name, assay, coverage)
  } else if (!is.null(coverage)) {
    covered_reads(x, name, assay, coverage)
  } else if (is_container(x)) {
    container_reads(x, name, assay)
  } else {
    reads_in_columns(x, name, assay)
  }
}

given_coverage <- function(x, assay, coverage, alone) {
  if (is_container(x) && is.atomic(coverage) && length(coverage) == 1) {
    if (is.null(assay)) abort("Name the assay of methylated reads too, in `assay`.")
    assays <- container_assays(x)
    assays[[named_assay(names(assays), coverage, "coverage")]]
  } else if (alone) {
    coverage
  }
}

reads_in_columns <- function(x, name, assay) {
  pair <- column_pair_reads(x, name, assay)
  if (is.null(pair)) x else paired_reads(pair$source, pair$coverage)
}

covered_reads <- function(x, name, assay, coverage) {
  if (inherits(x, "formula")) {
    abort("`coverage` does not go with a formula. Give the methylated reads as `x`, with `group`.")
  }
  if (is_container(x)) assay <- assay %or% methylated_assay(x)
  paired_reads(site_source(x, name, assay), coverage, is_tabular(x))
}

container_reads <- function(x, name, assay) {
  if (!is.null(assay)) warn_of_count_assay(x, assay, name)
  pair <- if (is.null(assay)) count_assays(x, name)
  if (!is.null(pair)) {
    return(paired_reads(container_sites(x, pair$methylated, name), pair$coverage))
  }
  # Counts are refused, but not in pairs of columns.
  reads_in_columns(x, name, assay %or% if (length(container_assays(x)) == 1) 1)
}

joined_reads <- function(x, name, assay, coverage) {
  if (!is.null(coverage)) abort("`coverage` must be left out, as `", name, "` holds it.")
  if (nrow(x$sites) != nrow(x)) {
    abort_data(
      "The counts and their `sites` differ in their rows. Select with `x[sites, samples]`."
    )
  }
  source <- site_source(x$methylated, name, assay)
  source$annotation <- list(columns = as.list(x$sites))
  treatment <- attr(x, "treatment")
  if (length(treatment) == ncol(x)) {
    source[c("samples", "own_group")] <- list(data.frame(treatment), "treatment")
  }
  paired_reads(source, x$coverage)
}

paired_reads <- function(source, coverage, is_table = TRUE) {
  depths <- readable_matrix(coverage, "coverage")
  if (any(dim(depths) != dim(source$values))) {
    abort_data(
      "`x` and `coverage` must have the same shape, not ",
      paste(dim(source$values), collapse = " x "), " and ", paste(dim(depths), collapse = " x "),
      " (sites x samples)."
    )
  }
  source$site_names <- common_labels(source$site_names, rownames(depths))
  source$sample_names <- common_labels(source$sample_names, colnames(depths))
  source$reads <- list(depths)
  source$n_samples <- ncol(depths)
  structure(
    list(source = source, coverage = if (is_table) depths),
    class = c("tiltmix_reads", "tiltmix_counts")
  )
}

# A block of counts has all samples' methylated reads, and then their coverages.
with_coverage_columns <- function(block) {
  block$columns <- c(block$columns, block$columns + ncol(block$values) %/% 2L)
  block
}

# Counts have no site names to compare, so their positions are.
check_same_reads <- function(controls, cases) {
  if (is.null(controls$reads) != is.null(cases$reads)) {
    abort(
      "`x` and `y` must both be read counts, or neither. With `coverage`, give all samples as ",
      "`x`, with `group`."
    )
  }
  places <- function(part) {
    columns <- part$annotation$columns
    lapply(columns[intersect(names(columns), c("chromosome", "start", "position"))], as.vector)
  }
  if (!is.null(cases$reads) && !identical(unname(places(controls)), unname(places(cases)))) {
    abort_data("`x` and `y` must hold the same sites. Join all samples at once, and give `group`.")
  }
}
