#' robustETM's PLEMT functions
#'
#' Use these to rerun an analysis that was written for robustETM 0.1: they take the same arguments
#' and give the same numbers. `PLEMT1()` tests one site and returns the statistic alone. `PLEMT()`
#' tests each row of two matrices and adds p-values. For new work, use [plemt()] with
#' `p_method = "pooled"`, because the p-values of `PLEMT()` are asymptotic, and can be too small on
#' real arrays. `vignette("robustETM")` shows how to move over.
#'
#' **Give the controls first and the cases second.** The test looks for an affected subset in the
#' second group. robustETM's help says the opposite, but this is what its code does.
#'
#' @section Where the numbers differ from robustETM's:
#' * Missing values are dropped site by site. A site gets `NA`, with a warning, if it has fewer than
#'   3 values in a group, an infinite value or constant values. Values of exactly 0 or 1 are moved
#'   slightly inwards so that their logarithms exist, as in [plemt()].
#' * Where the groups differ very strongly, robustETM's arithmetic overflows and it skips a step,
#'   which inflates its statistic. Here the step is always made, so the statistic is smaller.
#' * The search is faster, and could miss a maximum that only robustETM's would find.
#'
#' `vignette("methods")` says how the statistic differs from the paper's.
#'
#' @param Y1,Y2 Matrices or data frames with the same sites in rows and samples in columns: the
#'   controls and the cases.
#' @param y1,y2 Numeric vectors: the controls' and the cases' values at one site.
#' @param cc How strongly to penalise fits in which few cases are affected. `4 * cc * log(lambda)`
#'   is added to the statistic.
#' @param niter How many times to update the share of affected cases, from 1 to 1,000.
#' @param distn The kind of data, which sets the functions of a value (the basis) on which the
#'   groups are compared. `"beta"`, for values between 0 and 1, uses \eqn{(\log x, \log(1 - x))}.
#'   `"gamma"`, for positive values, uses \eqn{(\log x, x)}. `"norm"` and `"mixture"` both use
#'   \eqn{(x, x^2)}.
#' @inheritParams plemt
#' @return `PLEMT1()` returns a number. `PLEMT()` returns a data frame with a row for each site:
#'   the statistic `PLEMT`, its `pvalue` from chi-squared on 2 degrees of freedom, and `FDR`,
#'   Benjamini and Hochberg's adjustment over the sites that were tested.
#' @references Hong C and others (2017); see [plemt()].
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 6, n_control = 40, n_case = 40, affected_sites = 0.5)
#' controls <- study$betas[, study$samples$group == "control"]
#' cases <- study$betas[, study$samples$group == "case"]
#' PLEMT(controls, cases)
#' PLEMT1(controls[1, ], cases[1, ], cc = 10, distn = "norm")
#' @name robustETM
NULL

# nolint start: object_name_linter.

#' @rdname robustETM
#' @export
PLEMT <- function(Y1, Y2, cc = 2, niter = 3, distn = "beta", ...,
                  threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  check_given(Y1, Y2)
  settings <- robust_etm_settings(distn_basis(distn), cc, check_updates(niter), alpha_limit = 1)
  input <- robust_etm_input(Y1, Y2, c("Y1", "Y2"))
  statistic <- robust_etm_statistics(input, settings, threads, progress)
  pvalue <- stats::pchisq(statistic, 2, lower.tail = FALSE)
  structure(
    list(PLEMT = statistic, pvalue = pvalue, FDR = stats::p.adjust(pvalue, "BH")),
    row.names = table_row_names(site_names(input), length(statistic), "site"),
    class = "data.frame"
  )
}

#' @rdname robustETM
#' @export
PLEMT1 <- function(y1, y2, cc = 2, niter = 3, distn = "beta") {
  check_given(y1, y2)
  settings <- robust_etm_settings(distn_basis(distn), cc, check_updates(niter), alpha_limit = 1)
  input <- robust_etm_input(one_site(y1, "y1"), one_site(y2, "y2"), c("y1", "y2"))
  robust_etm_statistics(input, settings)
}

# nolint end

distn_basis <- function(distn) {
  bases <- c(beta = "beta", norm = "quadratic", mixture = "quadratic", gamma = "gamma")
  bases[[check_choice(distn, names(bases))]]
}

check_updates <- function(count, name = deparse(substitute(count))) {
  check_number(count, min = 1, max = 1000, whole = TRUE, name = name)
}

robust_etm_settings <- function(basis, cc, iterations, alpha_limit) {
  list(
    basis = basis,
    alpha = seq(-alpha_limit, alpha_limit, length.out = 10),
    penalty = check_number(cc, min = 0),
    iterations = iterations
  )
}

# A single row or column of a table is one site's values too.
one_site <- function(values, name) {
  if (!is_tabular(values)) {
    return(values)
  }
  values <- as_site_matrix(values, name)
  if (min(dim(values)) > 1) {
    abort("`", name, "` must be one site's values, not ", describe(values), ". Try `PLEMT()`.")
  }
  as.vector(values)
}

# Rows are matched by position, but names that are the same in another order are a mistake.
robust_etm_input <- function(first, second, names) {
  parts <- Map(site_source, list(first, second), names, list(NULL))
  matrices <- lapply(parts, `[[`, "values")
  rows <- vapply(matrices, nrow, 0)
  samples <- vapply(matrices, ncol, 0)
  both <- paste0("`", names[1], "` and `", names[2], "`")
  if (rows[1] != rows[2]) {
    abort_data(
      both, " must hold the same sites in rows, but have ", rows[1], " and ", rows[2], " rows."
    )
  }
  if (any(samples == 0)) abort_data(both, " must both hold some samples.")
  ids <- lapply(parts, `[[`, "site_names")
  if (are_misordered(ids[[1]], ids[[2]])) {
    abort_data(both, " hold their sites in different orders. Sort the rows of both by name.")
  }
  list(
    matrices = matrices, is_case = rep(c(FALSE, TRUE), samples),
    site_names = Find(Negate(is.null), ids), single = !is_tabular(first) && !is_tabular(second)
  )
}

robust_etm_statistics <- function(input, settings, threads = 1, progress = FALSE) {
  how <- list(threads = check_threads(threads), progress = check_progress(progress))
  design <- two_sample_design(input)
  tester <- block_tester(run_robust_etm, settings, design, NULL, FALSE)
  columns <- run_sites(input$matrices, design$columns, tester, how)
  warn_about_sites(columns$status, two_sample_causes, input)
  moved <- sum(columns$moved_inside, na.rm = TRUE)
  if (moved > 0) {
    inform("Moved ", count_of(moved, "value"), " of exactly 0 or 1 inside the range; see ?plemt.")
  }
  columns$statistic
}

run_robust_etm <- function(job, settings) core_value(.Call(wrap__robust_etm_block, job, settings))
