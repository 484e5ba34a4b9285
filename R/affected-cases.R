#' Which cases are affected at chosen sites
#'
#' A table of results does not keep each case's posterior at every site. This computes them for the
#' sites of your choice, with the groups, covariates, strata and settings that made the table.
#'
#' Posteriors mean nothing at a site without a signal, so choose the sites by their p-values. Where
#' `fraction` is 1, so is every posterior: a change in all cases fitted as well as one in a subset.
#' That is common even if only a subset is affected, and says nothing of single cases.
#'
#' @param results A table from [plemt()] or [emtest_ls()], or some of its rows.
#' @param x,y The data that were tested. With names, the sites and samples may be in any order and
#'   among others. It is an error if they do not give the statistics in `results`.
#' @param sites The names or numbers of rows of `results`, or `TRUE` or `FALSE` for each. By default
#'   all.
#' @param assay The assay that was tested, if it was chosen by `assay`.
#' @inheritParams plemt
#' @return A matrix of the probabilities of being affected, with a row for each site and a column
#'   for each case. It is `NA` where a value is missing or the site could not be tested.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 200)
#' results <- plemt(study$betas, group = study$samples$group)
#' posterior <- affected_cases(results, study$betas, sites = results$p_adjusted < 0.01)
#' round(posterior[, 1:6], 2)
#' rowSums(posterior > 0.5)
#' @export
affected_cases <- function(results, x, y = NULL, ..., sites = NULL, assay = NULL,
                           threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  check_given(results, x)
  about <- attr(results, "about")
  if (!inherits(results, "tiltmix_two_sample_table") || is.null(about$design)) {
    abort(
      "`results` must be a table from plemt() or emtest_ls(), not ", describe(results), ". ",
      "The result for one site has its own `posterior`."
    )
  }
  how <- list(threads = check_threads(threads), progress = check_progress(progress))
  chosen <- chosen_rows(sites, results)
  data <- if (is.null(y)) site_source(x, "x", assay) else separate_input(x, y, NULL, NULL, assay)
  matrices <- if (is.null(y)) list(data$values) else data$matrices
  rows <- data_rows(rownames(results)[chosen], data$site_names, nrow(matrices[[1]]))
  design <- about$design
  columns <- data_columns(about, data$sample_names, total_columns(matrices))

  run <- get(paste0("run_", about$test), mode = "function")
  tester <- block_tester(run, about$settings, design, NULL, sample_results = TRUE)
  fits <- run_sites(list(read_rows(matrices, rows)), columns, tester, how)
  check_same_fits(fits, results[chosen, ])
  posterior <- matrix(fits$sample_posterior, length(rows), length(columns), byrow = TRUE)
  dimnames(posterior) <- list(rownames(results)[chosen], about$sample_names[design$columns])
  posterior[, intersect(order(design$columns), which(design$is_case == 1)), drop = FALSE]
}

chosen_rows <- function(sites, results) {
  rows <- seq_len(nrow(results))
  if (is.null(sites)) {
    return(rows)
  }
  if (is.logical(sites) && length(sites) == length(rows)) {
    return(unname(which(sites)))
  }
  if (!is.character(sites) && !is.factor(sites) && !is.numeric(sites)) {
    abort(
      "`sites` must be names or numbers of rows, or TRUE or FALSE for each of the ",
      count_of(length(rows), "row"), ", not ", describe(sites), "."
    )
  }
  found <- match(sites, if (is.numeric(sites)) rows else rownames(results))
  unknown <- sites[is.na(found)]
  if (length(unknown) > 0) abort("`sites` has rows that `results` lacks: ", listing(unknown), ".")
  found
}

# The rows of a table are named as new_table() names them, by number if the data had no names.
data_rows <- function(wanted, site_names, n) {
  if (is.null(site_names)) site_names <- seq_len(n)
  rows <- match(wanted, suppressMessages(table_row_names(site_names, n, "site")))
  if (anyNA(rows)) {
    abort("`x` lacks ", listing(wanted[is.na(rows)]), ". Give the data that were tested.")
  }
  rows
}

data_columns <- function(about, sample_names, n) {
  tested <- about$sample_names
  by_name <- !is.null(tested) && !is.null(sample_names) && !identical(tested, sample_names)
  if (!by_name) {
    if (n != about$n_samples) {
      abort("`x` has ", count_of(n, "sample"), ", but the tested data had ", about$n_samples, ".")
    }
    return(about$design$columns)
  }
  wanted <- tested[about$design$columns]
  columns <- match(wanted, sample_names)
  if (anyNA(columns)) {
    abort("`x` lacks the samples ", listing(wanted[is.na(columns)]), ", which were tested.")
  }
  columns
}

# The tolerance allows for the rounding of another processor.
check_same_fits <- function(fits, results) {
  apart <- function(name) {
    then <- results[[name]]
    is.na(fits[[name]]) != is.na(then) | abs(fits[[name]] - then) > 1e-4 * pmax(abs(then), 1)
  }
  # Release 0.1.0, whose tables have no `mean_case`, gave another `mean_diff` after adjustment.
  compared <- intersect(c("statistic", "n_case", "mean_case", "sd_ratio"), names(results))
  differ <- which(Reduce(`|`, lapply(compared, apart)))
  if (length(differ) > 0) {
    abort(
      "`x` does not give the results at ", listing(rownames(results)[differ]), ". Give the data ",
      "that were tested, and the same `assay`."
    )
  }
}
