#' How many cases are affected, and which
#'
#' A p-value says that the cases differ from the controls, but not which of them do. Every test of
#' cases against controls therefore reports the `share` of the cases that is affected, and
#' `affected_cases()` gives each case's probability of being one of them. It uses the groups,
#' covariates and strata that made the table, so give it only the table and the data.
#'
#' Choose the sites by their p-values first. Where there is no signal, the probabilities describe
#' noise. At a site that is only just significant, some cases that look affected are chance
#' outliers.
#'
#' @section The share:
#' **Read `share` as "at least this part of the cases is affected",** but remember that it is an
#' estimate, and can be too high by chance. It counts the cases that the controls' range of values
#' cannot account for. Affected cases that still look like controls are
#' missed, which matters for changes of less than about 3 standard deviations. So a low share does
#' not prove that the other cases are unaffected: a small shift of *all* cases may give a share of
#' 0.6. To claim a subset, plot the site and look for cases that stand apart.
#'
#' `share_lower` is the number to quote from the top of a sorted table. The best of many sites owe
#' their place partly to luck, so their `share` tends to be too high. `share_lower` is a lower
#' 95% confidence bound that allows for this: however many rows you take in the order of their
#' p-values, at least 95% of them have a true share that is no lower.
#' Like `p_adjusted`, it therefore depends on the whole table, and is more cautious in
#' a larger one. It is usually 0 with fewer than ten affected cases. For a site that you chose
#' before seeing the data, test that site alone to get the ordinary bound.
#'
#' `direction` says whether the affected cases lie above the controls' median (`"up"`), below it
#' (`"down"`) or on `"both"` sides. All three columns are the same whichever test was run.
#'
#' @section Who carries the findings:
#' A few failed arrays look just like a subtype: the same cases stand out at site after site. So
#' each test of many sites works out every case's **burden**, the share of the discoveries (at a
#' false discovery rate of 5%) at which the case is more likely affected than not. Get it from
#' `summary(results)$cases`. With over 1,000 discoveries it comes from an even sample of them.
#'
#' If a few cases carry most of the discoveries, the test gives a warning that names them. They
#' may be the subtype that you were looking for, or failed samples, and the values alone cannot
#' tell which. Check their detection p-values, bisulphite conversion, batch and position on the
#' chip, and look at [plot_affected()]. To see what is left without them, set their `group` to `NA`
#' and run the test again.
#'
#' A second warning is given if missing values go with the group far beyond chance. Values are often
#' removed *because* they are unusual, so those that are left may not be comparable. Samples
#' without reads in sequencing counts do not raise it. [tiltmix_error] has both warnings' classes.
#'
#' @section Covariates, batches and pairs:
#' Covariates are removed from the values first, by a regression that includes the group, whatever
#' `adjust` is. With `strata`, each case is compared with the controls of its own stratum.
#'
#' A matched pair has only one control, which cannot show how much controls vary. So pairs are
#' looked at in two ways: one compares all cases with all controls, and the other counts the
#' pairs that rose beyond those that fell, or the reverse. The larger share is reported. If some
#' patients move up and others down, they are counted only where they stand out from the variation
#' between patients.
#'
#' @section Method:
#' The share is the smallest \eqn{s} for which the cases' distribution is \eqn{(1 - s) F + s G},
#' where \eqn{F} is the controls' distribution and \eqn{G} is any other (Patra and Sen 2016). To
#' estimate it, take a range of values that is typical of the controls. If it holds 90% of the
#' controls but only 63% of the cases, then at most 63 / 90 = 70% of the cases are like controls,
#' and the share is 0.3. The range starts at about two standard deviations either side of the
#' controls' middle, and is narrowed if affected cases clearly reach into it. For a region's means
#' it is widened if a subset lies far beyond it.
#'
#' A case's probability is \eqn{1 - (1 - s) f_{controls} / f_{cases}}, from the two groups' smoothed
#' densities at its value. It rises with the distance from the controls' median, and its mean over
#' the cases is `share`. `vignette("calibration")` shows how accurate both are. The bound of the
#' \eqn{r}-th best of \eqn{n} rows has the confidence level \eqn{1 - 0.05 r / n} (Benjamini and
#' Yekutieli 2005).
#'
#' The warning names a case if its burden is at least three times the median case's, 0.15 above
#' it, and half of the highest. Such cases must be at most a third of all cases, and must be the
#' majority of the affected at most discoveries.
#'
#' @param results A table from [subset_test()], [plemt()] or [emtest_ls()], or some of its rows.
#' @param x,y The data that were tested. With names, the sites and samples may be in any order and
#'   among others. Data that do not match `results` are refused.
#' @param sites The names or numbers of rows of `results`, or `TRUE` or `FALSE` for each. By default
#'   all.
#' @param assay The assay that was tested, if it was chosen by `assay`.
#' @inheritParams plemt
#' @return A matrix of the probabilities of being affected, with a row for each site or set and a
#'   column for each case. It is `NA` where a value is missing, a case has no control in its
#'   stratum, or the site could not be tested.
#' @references Patra RK and Sen B (2016). Estimation of a two-component mixture model with
#'   applications to multiple testing. *Journal of the Royal Statistical Society B* 78, 869-893.
#'
#'   Benjamini Y and Yekutieli D (2005). False discovery rate-adjusted multiple confidence intervals
#'   for selected parameters. *Journal of the American Statistical Association* 100, 71-81.
#' @seealso [plot_affected()] for a picture of the probabilities.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 200)
#' results <- subset_test(study$betas, group = study$samples$group)
#' found <- results[results$p_adjusted < 0.01, ]
#' found[, c("share", "share_lower", "direction")]
#' round(affected_cases(found, study$betas)[, 1:6], 2)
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
