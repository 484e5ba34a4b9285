#' Sets of neighbouring sites
#'
#' Cuts each chromosome wherever two successive sites are more than `max_gap` apart, and makes a set
#' of each run with at least `min_sites`. Give the result to [subset_test()] or [hmvd()] as `sets`.
#' Sites without a position are left out, and strands are ignored.
#'
#' @param x A `SummarizedExperiment` or `ExpressionSet`; or the sites' annotation, as a `GRanges`, a
#'   data frame with a chromosome and a position, or the path of a manifest (see [tiltmix_sets]). A
#'   table names the sites by its row names, or else in a column such as `IlmnID` or `Name`. Rows
#'   with the same name and position, such as replicate probes, count as one site.
#' @param max_gap The largest distance between neighbours, in bases.
#' @param min_sites The fewest sites in a set.
#' @return A list with the names of each set's sites in order of position, or their numbers if they
#'   have no names. The sets are named by their span, as in `"chr1:1000-1450"`.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 200)
#' sites <- data.frame(
#'   chromosome = "chr1", position = cumsum(rgeom(200, 1 / 400) + 2),
#'   row.names = rownames(study$betas)
#' )
#' regions <- neighbour_sets(sites)
#' regions[1:2]
#' subset_test(study$betas, group = study$samples$group, sets = regions)
#' @export
neighbour_sets <- function(x, max_gap = 500, min_sites = 3) {
  check_given(x)
  max_gap <- check_number(max_gap, min = 0)
  min_sites <- check_number(min_sites, min = 1, whole = TRUE)
  if (is.matrix(x) && is.numeric(x) && !is.null(rownames(x))) {
    placed <- with_named_positions(list(name = rownames(x)), rownames(x))
    if (has_positions(placed)) x <- list2DF(placed)
  }
  if (is.atomic(x) && !is_path(x)) {
    abort("`x` must be a container, or a table or GRanges of sites, not ", describe(x), ".")
  }
  sites <- read_annotation(x, "x")
  places <- site_positions(sites$columns, "x")
  unknown <- sum(!places$known)
  if (unknown > 0) inform("Left out ", count_of(unknown, "site"), " without a position.")
  rows <- which(places$known)
  rows <- rows[order(places$chromosome[rows], places$start[rows])]
  labels <- site_labels(sites, is.data.frame(x) || is_path(x))
  rows <- without_replicates(rows, labels, places)
  apart <- diff(places$start[rows]) > max_gap | diff(as.integer(places$chromosome[rows])) != 0
  run <- cumsum(c(TRUE, apart))[seq_along(rows)]
  long <- tabulate(run)[run] >= min_sites
  if (!any(long)) {
    abort_data(
      "No ", count_of(min_sites, "site"), " follow one another within ", count_of(max_gap, "base"),
      ". Raise `max_gap`, or lower `min_sites`."
    )
  }
  rows <- rows[long]
  set <- match(run[long], unique(run[long]))
  spans <- spans_of(lapply(places, `[`, rows), set, max(set))
  stats::setNames(split(labels[rows], set), region_names(spans))
}

# Row numbers only where there are no names, as a manifest's rows are seldom those of the data.
site_labels <- function(sites, in_columns) {
  columns <- sites$columns[!names(sites$columns) %in% position_columns(sites$columns)]
  columns <- Filter(function(column) is.character(column) || is.factor(column), columns)
  labels <- sites$names %or% if (in_columns) name_column(columns)
  if (is.null(labels)) seq_len(sites$n) else as.character(labels)
}

name_column <- function(columns) {
  distinct <- vapply(columns, function(column) mean(!duplicated(column) & !is.na(column)), 0)
  headed <- is_site_heading(names(columns)) & !grepl("gene", tolower(names(columns)))
  fitting <- c(
    which(headed & distinct == 1), which(headed), which(distinct == 1), which(distinct > 0.75)
  )
  if (length(fitting) > 0) columns[[fitting[1]]]
}

# Replicate probes share a name and a place, and count as one site.
without_replicates <- function(rows, labels, places) {
  first <- rows[match(labels[rows], labels[rows])]
  apart <- places$start[rows] != places$start[first] |
    places$chromosome[rows] != places$chromosome[first]
  if (any(apart)) {
    abort_data(
      "`x` has sites in different places under one name: ", listing(unique(labels[rows[apart]]), 3),
      ". Give each site its own name, or keep one row for each name."
    )
  }
  repeated <- unique(labels[rows[rows != first]])
  if (length(repeated) > 0) {
    inform(
      "`x` has several rows for ", count_of(length(repeated), "site"), ", each counted once: ",
      listing(repeated, 3), "."
    )
  }
  rows[rows == first]
}
