#' Join the counts of several samples
#'
#' Aligns one file of methylation counts for each sample by position, for [subset_test()],
#' [plemt()] and [emtest_ls()]. The files may be unsorted, cover different sites and have different
#' formats.
#'
#' @section What can go wrong:
#' Warnings name files that spell their chromosomes differently (`chr1` is joined with `1`), that
#' have merged strands where others have not, or that share almost no site with the rest, as with
#' another genome build.
#'
#' The result takes 8 bytes for each site and sample, and joining a third more: about 12 GB for a
#' human genome's merged CpGs in 40 samples.
#'
#' @param files The paths of the files; a list of results of [read_counts()] or of DSS's data
#'   frames; or methylKit's `methylRawList`. Samples take these names, or else those of their files.
#' @param format,context,merge_strands,modification,columns,na,merge_repeats As in [read_counts()],
#'   for every file.
#' @inheritParams read_counts
#' @param min_coverage,max_coverage A sample with fewer or more reads at a site counts as having
#'   none there. A maximum removes repeats and PCR duplicates.
#' @param min_samples Keep the sites that at least this many samples cover. 0 keeps those that are
#'   listed without reads too.
#' @return A list of class `tiltmix_counts`, from which `x[sites, samples]` selects. `sites` is a
#'   data frame of positions in the genome's order. `methylated` and `coverage` are matrices of
#'   sites by samples, with 0 where a sample has no reads.
#' @seealso `vignette("counts")` for a whole analysis.
#' @examples
#' files <- file.path(tempdir(), c("liver.cov", "lung.cov"))
#' writeLines(c("chr1 10 10 75 3 1", "chr1 25 25 0 0 6"), files[1])
#' writeLines(c("chr2 8 8 100 2 0", "chr1 10 10 50 4 4"), files[2])
#' counts <- join_counts(files)
#' counts
#' cbind(counts$sites, counts$coverage)
#'
#' join_counts(files, min_samples = 2)$methylated
#' unlink(files)
#' @export
join_counts <- function(files, ..., min_coverage = 1, max_coverage = Inf, min_samples = 1,
                        format = "auto", context = NULL, merge_strands = FALSE,
                        modification = "5mC", columns = NULL, na = NULL, merge_repeats = FALSE,
                        threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  check_given(files)
  files <- sample_list(files)
  if (is.factor(files)) files <- stats::setNames(as.character(files), names(files))
  if (length(files) == 0 || is.data.frame(files) || !(is.character(files) || is.list(files))) {
    abort(
      "`files` must be paths, or a list of results of read_counts(), not ", describe(files), "."
    )
  }
  options <- count_options(format, context, merge_strands, modification, columns, na, merge_repeats)
  filters <- count_filters(min_coverage, max_coverage, min_samples, length(files))
  samples <- names_of_samples(files)
  sources <- Map(counts_source, files, samples)
  request <- c(
    options, filters,
    list(sources = sources, dimnames = list(NULL, samples), threads = check_threads(threads))
  )
  bar <- progress_bar(length(files), check_progress(progress))
  on.exit(bar$close())
  reply <- .Call(wrap__join_count_sources, request, bar$callback(), chromosome_order)
  found <- core_value(reply, kind = if (is.character(files)) "file" else "data")
  bar$update(length(files))
  pass_on_remarks(found$remarks, samples)
  review_overlap(found$overlap, samples)
  if (nrow(found$coverage) == 0) warn("No site is left. Lower `min_samples` or `min_coverage`.")
  new_counts(with_tile_ends(list2DF(found$sites[1:4]), files), found$methylated, found$coverage)
}

new_counts <- function(sites, methylated, coverage) {
  structure(
    list(sites = sites, methylated = methylated, coverage = coverage),
    class = "tiltmix_counts"
  )
}

count_filters <- function(min_coverage, max_coverage, min_samples, samples) {
  largest <- .Machine$integer.max
  min_coverage <- check_number(min_coverage, min = 0, max = largest, whole = TRUE)
  if (identical(max_coverage, Inf)) max_coverage <- largest
  list(
    min_coverage = min_coverage,
    max_coverage = min(floor(check_number(max_coverage, min = max(min_coverage, 1))), largest),
    min_samples = check_number(min_samples, min = 0, max = samples, whole = TRUE)
  )
}

# Sorted first, so that the order of the files makes no difference.
chromosome_order <- function(names) {
  list(order = match(levels(in_genome_order(sort(names, method = "radix"))), names) - 1L)
}

#' @export
`[.tiltmix_counts` <- function(x, i, j) {
  if (nargs() < 3) {
    return(unclass(x)[i])
  }
  pick <- function(values) values[i, j, drop = FALSE]
  if (missing(i)) i <- seq_len(nrow(x$sites))
  if (missing(j)) j <- seq_len(ncol(x$coverage))
  if (anyNA(i) || anyNA(j)) abort("Sites and samples cannot be selected by NA. Try `which()`.")
  new_counts(x$sites[i, , drop = FALSE], pick(x$methylated), pick(x$coverage))
}

#' @export
dim.tiltmix_counts <- function(x) dim(x$coverage)

#' @export
dimnames.tiltmix_counts <- function(x) dimnames(x$coverage)

#' @export
print.tiltmix_counts <- function(x, ...) {
  cat(
    "Methylation counts at ", count_of(nrow(x), "site"), " in ", count_of(ncol(x), "sample"), "\n",
    sep = ""
  )
  shown <- utils::head(seq_len(ncol(x)), 10)
  describe_sample <- function(column) {
    reads <- as.double(x$coverage[, column])
    c(sum(reads > 0), sum(reads) / sum(reads > 0), sum(x$methylated[, column] + 0) / sum(reads))
  }
  figures <- t(vapply(shown, describe_sample, c(sites = 0, `mean depth` = 0, methylation = 0)))
  print(data.frame(figures, row.names = colnames(x)[shown], check.names = FALSE), digits = 3)
  if (ncol(x) > length(shown)) writeLines(paste("... and", count_of(ncol(x) - 10, "more sample")))
  invisible(x)
}
