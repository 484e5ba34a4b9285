#' How samples are matched
#'
#' Groups, outcomes, covariates, strata, litters and sample sheets are all put in the order of the
#' data's samples by the same rules.
#'
#' * **By name**, where both sides have names. A table's names may be its row names, any column, or
#'   two columns such as a chip and the place on it. Changes that R makes to headings are allowed
#'   for, so `TCGA.AA.0001` is `TCGA-AA-0001`. Letter case counts.
#' * **By the start of the names**, if none match in full and each has just one partner. So the
#'   patient `TCGA-AA-0001` finds the sample `TCGA-AA-0001-01A`.
#' * **By position**, only if there is nothing to match by. A table whose ids match no sample is an
#'   error. Prefer `group = "group", data = sheet` to `group = sheet$group`.
#'
#' Extra entries, such as samples that failed quality control, are left out with a message. A sample
#' without an entry, or with two, is an error.
#'
#' Covariates are fitted as they are typed: numbers as slopes, and text and factors as categories.
#' A warning points out those that look like something else: barcodes or numbered plates, ages
#' written as `50y`, `-9` or `999` for a missing value, and labels that differ only in letter case.
#'
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 5)
#' sheet <- data.frame(patient = study$samples$sample, status = study$samples$group)
#' plemt(study$betas, group = "status", data = sheet[sample(nrow(sheet)), ])
#' @name tiltmix_samples
NULL

# `given` is a vector, or a matrix or data frame with samples in rows. A data frame of `variables`
# loses the columns that only name the samples. Names that have nothing in common with the data's
# are an error if `strict` or in a table, and are otherwise matched by position.
align_to_samples <- function(given, sample_names, n_samples, name, variables = FALSE,
                             strict = TRUE) {
  if (!is_tabular(given)) {
    rows <- sample_positions(names(given), length(given), sample_names, n_samples, name, strict)
    return(unname(given[rows]))
  }
  table <- if (is.matrix(given)) data.frame(row.names = seq_len(nrow(given))) else given
  ids <- table_sample_names(table, rownames(given), sample_names, name, variables)
  by_position <- is.null(ids$names) && !is.null(sample_names)
  if (by_position && (!variables || length(table) > 1)) {
    check_nothing_to_match(table, sample_names, name)
  }
  strict <- strict || !are_default_names(sample_names)
  rows <- sample_positions(ids$names, nrow(given), sample_names, n_samples, name, strict)
  if (by_position) inform_by_position(name, "no column of it holds the samples' names")
  given[rows, !variables | !seq_len(ncol(given)) %in% ids$columns, drop = FALSE]
}

# For each of the data's samples, its place among `n_given` entries with `given_names`.
sample_positions <- function(given_names, n_given, sample_names, n_samples, name, strict = TRUE) {
  differ <- !is.null(given_names) && !identical(given_names, sample_names)
  if (differ && !is.null(sample_names)) {
    keys <- matching_keys(given_names, sample_names)
    if (strict || keys$found > 0) {
      return(named_positions(keys, given_names, sample_names, name))
    }
  }
  check_sample_count(n_given, n_samples, name)
  if (differ && !counts_up(given_names)) {
    kind <- if (is.null(sample_names)) "no" else "other"
    inform_by_position(name, paste("the data's samples have", kind, "names"))
  }
  seq_len(n_samples)
}

check_sample_count <- function(n_given, n_samples, name) {
  if (n_given != n_samples) {
    abort_data(
      "`", name, "` has ", count_of(n_given, "entry", "entries"), ", but the data have ",
      count_of(n_samples, "sample"), "."
    )
  }
}

inform_by_position <- function(name, reason) {
  inform("Matched `", name, "` to the samples by position, as ", reason, ". Check their order.")
}

named_positions <- function(keys, given_names, sample_names, name) {
  extra <- !keys$given %in% keys$samples
  problems <- list(
    "only in the data" = sample_names[!keys$samples %in% keys$given],
    "not in the data" = given_names[extra],
    "repeated" = unique(c(
      given_names[duplicated(keys$given) & !extra], sample_names[duplicated(keys$samples)]
    ))
  )
  if (any(lengths(problems[-2]) > 0)) {
    problems <- problems[lengths(problems) > 0]
    abort_data(
      "The sample names of `", name, "` do not match those of the data (",
      paste0(names(problems), ": ", vapply(problems, listing, ""), collapse = "; "),
      "). Each sample needs one entry: correct the names, or take such samples out of the data."
    )
  }
  if (any(extra)) {
    inform(
      "Left out ", count_of(sum(extra), "sample"), " of `", name, "` that the data do not have: ",
      listing(given_names[extra]), "."
    )
  }
  rows <- match(keys$samples, keys$given)
  if (isTRUE(keys$by_prefix)) {
    inform(
      "Matched `", name, "` to the samples by the start of their names, as in ",
      listing(given_names[rows[1]]), " and ", listing(sample_names[1]), "."
    )
  }
  rows
}

# For data that must already stand side by side: whether a name of one is elsewhere in the other.
are_misordered <- function(first, second) {
  if (is.null(first) || is.null(second) || identical(first, second)) {
    return(FALSE)
  }
  keys <- common_spelling(first, second)
  any(keys$given != keys$samples & keys$given %in% keys$samples, na.rm = TRUE)
}

# Labels may differ, as "s1.M" and "s1.Cov" do, but the same ones must come in the same order.
common_labels <- function(first, second) {
  if (are_misordered(first, second)) {
    abort_data("`methylated` and `coverage` have the same names in different orders. Reorder one.")
  }
  first %or% second
}
