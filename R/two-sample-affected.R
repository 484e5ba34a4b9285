#' How many cases are affected, by how much, and which
#'
#' A p-value says that the cases differ from the controls, but not which of them do. Every test of
#' cases against controls therefore reports how many are affected and how far they moved, and
#' `affected_cases()` gives each case's probability of being one of them. It uses the groups,
#' covariates, strata and `min_diff` of the table, so give it only the table and the data.
#'
#' Choose the sites by their p-values first. Where there is no signal, all of this describes noise.
#'
#' @section The columns of a table:
#' These are the same whichever test was run. `vignette("methods")` says how they are computed, and
#' `vignette("calibration")` how accurate they are.
#' \describe{
#'   \item{`share`}{An estimate of the part of the cases that is affected, and the mean of their
#'     probabilities. Cases that still look like controls are missed, so it is too low for changes
#'     of less than about 3 standard deviations: a small shift of *all* cases may give 0.6, or even
#'     0. To claim a subset, plot the site and look for cases that stand apart.}
#'   \item{`share_lower`}{A lower 95% confidence bound: *at least* this part is affected. The top
#'     sites of a table owe their place partly to luck, and the bound allows for that, so like
#'     `p_adjusted` it depends on the whole table. On average at most 5% of the top sites' bounds
#'     fail. It is usually 0 with fewer than ten affected cases.}
#'   \item{`affected_diff`}{The mean change of the affected cases, in the unit of your data, or `NA`
#'     if there are none. Where they move both ways, it is that of the side with more cases, so its
#'     sign can differ from that of `mean_diff`.}
#'   \item{`direction`}{`"up"`, `"down"` or `"both"`.}
#' }
#'
#' @section Leaving out small changes:
#' Where the controls hardly vary, a change of 0.01 can be real and of no interest. Give the test
#' `min_diff`, such as 0.1 or 0.2 for betas, to count only the cases that moved so far. It governs
#' the columns above, the burden and the plots, and changes no p-value.
#'
#' A change is measured from the controls' median, after any covariates are removed. With `strata`
#' it is measured from the controls of the case's own stratum, so a tumour is compared with its own
#' normal. A region's change is the mean over its sites, unless `share_from` is `"best_site"`.
#'
#' @section Who carries the findings:
#' A few failed arrays look just like a subtype: the same cases stand out at site after site. So
#' `summary(results)$cases` gives every case's **burden**, the share of the discoveries at which it
#' is more likely affected than not, and its parts `up` and `down`.
#'
#' If a few cases carry most of the discoveries, the test warns and names them. The values alone
#' cannot tell a subtype from failed samples. Check their detection p-values, bisulphite conversion
#' and batch, and look at [plot_affected()]. To see what is left without them, set their `group` to
#' `NA` and run the test again. If they are sound, [find_subtypes()] describes them as a subtype.
#'
#' The test also warns if missing values go with the group. Values are often removed *because* they
#' are unusual, so those that are left may not be comparable. [tiltmix_error] has the classes of
#' both warnings.
#'
#' @param results A table from [subset_test()], [plemt()] or [emtest_ls()], or some of its rows.
#' @param x,y The data that were tested. With names, the sites and samples may be in any order and
#'   among others. Data that do not match `results` are refused.
#' @param sites The names or numbers of rows of `results`, or `TRUE` or `FALSE` for each. By default
#'   all.
#' @param assay The assay that was tested, if it was chosen by `assay`.
#' @param signed Whether the probabilities of cases that went down get a minus sign.
#' @param min_diff The least change that counts. By default, the one that the test was given.
#' @inheritParams plemt
#' @return A matrix of the probabilities of being affected, with a row for each site or set and a
#'   column for each case. It is `NA` where a value is missing, a case has no control in its
#'   stratum, or the site could not be tested.
#' @seealso [plot_affected()] for a picture of the probabilities.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 200)
#' results <- subset_test(study$betas, group = study$samples$group, min_diff = 0.1)
#' found <- results[results$p_adjusted < 0.01, ]
#' found[, c("share", "share_lower", "affected_diff")]
#' round(affected_cases(found, study$betas, signed = TRUE)[, 1:6], 2)
#' head(summary(results)$cases)
#' @export
affected_cases <- function(results, x, y = NULL, ..., sites = NULL, assay = NULL,
                           threads = getOption("tiltmix.threads", 2), progress = NULL,
                           coverage = NULL, signed = FALSE, min_diff = NULL) {
  check_dots(...)
  check_given(results, x)
  check_two_sample_table(results)
  signed <- check_flag(signed)
  how <- run_options(threads, progress)
  results <- with_min_diff(results, min_diff)
  tested <- tested_data(x, y, assay, coverage)
  results <- with_row_names(results, attr(results, "about")$sets$names %or% tested$site_names)
  probabilities(results, chosen_rows(sites, results), tested, how, if (signed) identity else abs)
}

# The table as if its test had been given `min_diff`, but without what that would have changed.
with_min_diff <- function(results, min_diff) {
  about <- attr(results, "about")
  if (!is.null(min_diff) && !identical(check_min_diff(min_diff), about$design$min_diff)) {
    about$design$min_diff <- check_min_diff(min_diff)
    about$other_min_diff <- TRUE
    attr(results, "about") <- without_burden(about)
  }
  results
}

check_two_sample_table <- function(results) {
  is_table <- inherits(results, c("tiltmix_two_sample_table", "tbl_df"))
  if (!is_table || !has_table_columns(results) || is.null(attr(results, "about")$design)) {
    abort(
      "`results` must be a table from subset_test(), plemt() or emtest_ls(), not ",
      describe(results), ". The result for one site has its own `posterior`."
    )
  }
}

# Each case's probability of being affected at the `chosen` rows. It is negative below the controls,
# until `finish` is applied. The rows go a piece at a time, so that only the result is ever whole.
probabilities <- function(results, chosen, data, how, finish = identity) {
  about <- attr(results, "about")
  design <- replace(about$design, "columns", list(tested_columns(about, data)))
  ids <- rownames(results)[chosen]
  describe <- row_describer(results, chosen, data, design, how$threads)
  cases <- about$design$columns[design$is_case == 1]
  found <- matrix(NA_real_, length(chosen), length(cases))
  dimnames(found) <- list(ids, about$sample_names[sort(cases)])
  bar <- progress_bar(length(chosen), how$progress)
  on.exit(bar$close())
  pieces <- split(describe$order, (seq_along(chosen) - 1L) %/% piece_rows(chosen, data$matrices))
  done <- 0
  for (piece in pieces) {
    fits <- describe$rows(piece)
    check_same_fits(fits, results[chosen[piece], ])
    found[piece, rank(cases)] <- finish(fits$signed)
    bar$update(done <- done + length(piece))
    # R would let the pieces' copies pile up until they were as large as the data.
    rm(fits)
    if (length(pieces) > 2) gc(full = FALSE)
  }
  found[is.na(results$statistic[chosen]), ] <- NA
  found
}

piece_rows <- function(chosen, matrices) {
  if (is_delayed(matrices[[1]])) {
    return(as.integer(slab_rows(matrices)))
  }
  as.integer(ceiling(max(length(chosen) / 32, 5e5 / total_columns(matrices))))
}

# `rows(piece)` describes some of the `chosen` rows, which are quickest to read in this `order`.
row_describer <- function(results, chosen, data, design, threads) {
  if (is.null(attr(results, "about")$sets)) {
    rows <- data_rows(rownames(results)[chosen], data)
    describe <- function(piece) describe_rows(data$matrices, rows[piece], design, threads)
    return(list(rows = describe, order = order(rows)))
  }
  sets <- stored_sets(results, chosen, data)
  describe <- function(piece) {
    some <- select_sets(sets$sizes, piece)
    some <- list(sizes = some$sizes, rows = sets$rows[some$entries], lead = sets$lead[piece])
    describe_sets(some, data$matrices, design, threads)
  }
  list(rows = describe, order = order(sets$rows[pmax(cumsum(sets$sizes), 1)]))
}

chosen_rows <- function(sites, results, name = "sites", table = "results") {
  rows <- seq_len(nrow(results))
  if (is.null(sites)) {
    return(rows)
  }
  if (is.logical(sites) && length(sites) == length(rows)) {
    return(unname(which(sites)))
  }
  if (!is.character(sites) && !is.factor(sites) && !is.numeric(sites)) {
    abort(
      "`", name, "` must be names or numbers of rows, or TRUE or FALSE for each of the ",
      count_of(length(rows), "row"), ", not ", describe(sites), "."
    )
  }
  found <- match(sites, if (is.numeric(sites)) rows else rownames(results))
  unknown <- sites[is.na(found)]
  if (length(unknown) > 0) {
    abort("`", name, "` has rows that `", table, "` lacks: ", listing(unknown), ".")
  }
  found
}
