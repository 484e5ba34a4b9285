#' The results of many tests
#'
#' Testing many sites, sets or traits returns a data frame of class `tiltmix_table`. It has one row
#' for each, in the order and with the names of the input; repeated names are made unique. Filter,
#' sort and write it as any other data frame. Printing shows the main columns that fit the console,
#' and `as.data.frame(x)` shows them all.
#'
#' @section Columns:
#' \describe{
#'   \item{`statistic`, `p_value`}{The test, or `NA` if the row could not be tested.}
#'   \item{`p_adjusted`}{The p-value adjusted for the false discovery rate, by Benjamini and
#'     Hochberg's method, as limma's `adj.P.Val` is. Selecting rows does not recompute it.}
#'   \item{`p_asymptotic`}{The p-value from the large-sample approximation, whatever `p_method` is.
#'     It is `NA` for [subset_test()], which has none.}
#'   \item{`resamples`, `p_log10_se`, `p_at_floor`}{How precise a permutation p-value is; see
#'     [tiltmix_pooled].}
#'   \item{`status`}{`"ok"`, or why the row was not tested as usual.}
#' }
#' Each method's page lists its further columns.
#'
#' @section Ranking the rows:
#' Permutation p-values stop at a floor, such as `1e-12`. Where `p_at_floor` is `TRUE`, report the
#' p-value with a "<". The strongest sites often tie there. Break the ties by the
#' statistic, as in `x[order(x$p_value, -x$statistic), ]`. `summary(x, n = 20)$top` does that for
#' you, and breaks any further tie by the size of `mean_diff`.
#'
#' @section Combining runs:
#' Combine runs on parts of one study, such as its chromosomes, with `rbind()`. It works out
#' `p_adjusted` and `share_lower` again, for all rows. `dplyr::bind_rows()` does so only for the
#' p-values, and `share_lower` is `NA` after it, as for combined regions. Combine whole tables and
#' select afterwards, or `p_adjusted` becomes `NA` too. The burden is dropped; get it from the
#' discoveries, as `colMeans(affected_cases(found, x) > 0.5)`.
#'
#' Different analyses of the same sites give a plain data frame, in which each keeps its own
#' adjustment. Before a join, keep the names with `tibble::rownames_to_column()`.
#'
#' @section The summary:
#' `summary()` returns a list:
#' \describe{
#'   \item{`status`, `discoveries`, `top`}{The number of rows with each status, the number that meet
#'     `fdr`, and the `n` most significant rows.}
#'   \item{`inflation`}{The genomic inflation factor: the median p-value, turned into a chi-squared
#'     value, over what chance would give. It is near 1 if few rows have an effect. Widespread true
#'     effects raise it, and so does confounding. For regions it is often well below 1, as their
#'     large p-values are cautious.}
#'   \item{`cases`}{For a test of cases against controls, a data frame with a row for each case, by
#'     sample name. `burden` is the share of the discoveries at which the case is affected, `up` or
#'     `down`, and `carrier` marks a few cases that carry most of them; see [affected_cases()]. All
#'     describe the whole run at a false discovery rate of 5%, whatever rows or `fdr` you choose.}
#' }
#'
#' @param x,object A table of results.
#' @param n How many rows to show: the first for `print()`, the most significant for `summary()`.
#' @param digits The number of significant digits to show.
#' @param fdr The false discovery rate at which to count and colour discoveries.
#' @param ... For `plot()`, graphical parameters. For `[`, what to select. For `rbind()`, tables.
#' @return `print()` and `plot()` return `x`, and `summary()` the list above.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300)
#' results <- subset_test(study$betas, group = study$samples$group)
#' summary(results)
#' results[order(results$p_value, -results$statistic), ]
#' head(summary(results)$cases)
#' @name tiltmix_table
NULL

# `columns` are p_value_columns() and then the method's own. `unit` says what a row is, `notes`
# are lines to print above the table, and `...` is anything else the method's functions need.
new_table <- function(columns, ids, class, method, unit = "site", notes = character(),
                      p_method = p_method_of(columns), ...) {
  structure(
    columns,
    row.names = table_row_names(ids, length(columns$statistic), unit),
    about = list(
      method = method, p_method = p_method, unit = unit, notes = notes, ...,
      run = run_record(columns$p_adjusted)
    ),
    class = c(class, "tiltmix_table", "data.frame")
  )
}

table_row_names <- function(ids, n, unit) {
  if (is.null(ids)) {
    return(.set_row_names(n))
  }
  ids <- as.character(ids)
  if (anyNA(ids)) ids[is.na(ids)] <- "NA"
  repeated <- anyDuplicated(ids)
  if (repeated > 0) {
    inform("Some ", unit, " names repeat, such as ", listing(ids[repeated]), "; they get suffixes.")
    ids <- make.unique(ids)
  }
  ids
}

#' @rdname tiltmix_table
#' @export
`[.tiltmix_table` <- function(x, ...) {
  if (has_foreign_rows(x)) {
    return(settled_table(x)[...])
  }
  subset <- NextMethod()
  if (!is.data.frame(subset)) {
    return(subset)
  }
  attr(subset, "about") <- attr(x, "about")
  if (has_table_columns(subset)) subset else as.data.frame(subset)
}

#' @export
as.data.frame.tiltmix_table <- function(x, ...) {
  as.data.frame(bare_frame(x), ...)
}

# The `rows` that have a p-value, from the strongest evidence to the weakest. P-values tie at their
# floor, and rank statistics tie too where the groups do not overlap.
strongest_first <- function(x, rows = seq_len(nrow(x))) {
  rows <- rows[!is.na(x$p_value[rows])]
  column <- function(name) x[[name]][rows] %or% numeric(length(rows))
  rows[order(x$p_value[rows], -column("statistic"), -abs(column("mean_diff")))]
}

#' @rdname tiltmix_table
#' @export
summary.tiltmix_table <- function(object, fdr = 0.05, n = 5, ...) {
  check_dots(...)
  fdr <- check_number(fdr, above = 0, max = 1)
  object <- settled_table(object)
  if (!inherits(object, "tiltmix_table")) {
    return(summary(object))
  }
  about <- attr(object, "about")
  shown <- !names(object) %in% hidden_columns(object)
  structure(
    list(
      heading = table_heading(object),
      status = table(object$status, dnn = NULL),
      fdr = fdr,
      discoveries = sum(object$p_adjusted <= fdr, na.rm = TRUE),
      inflation = inflation_factor(object$p_value),
      top = as.data.frame(object)[utils::head(strongest_first(object), n), shown],
      cases = about[["cases"]]
    ),
    advice = about$advice, cases_note = about$cases_note,
    selection_note = if (isTRUE(nrow(object) < about$run$rows)) {
      paste0("Selected from ", count_of(about$run$rows, about$unit), ", and adjusted for them all")
    },
    class = "summary.tiltmix_table"
  )
}

#' @export
print.summary.tiltmix_table <- function(x, ...) {
  writeLines(c(
    x$heading,
    attr(x, "selection_note"),
    paste("Status:", paste(format_count(x$status), names(x$status), collapse = ", ")),
    paste0("Discoveries at a false discovery rate of ", x$fdr, ": ", format_count(x$discoveries)),
    attr(x, "cases_note"),
    sprintf("Inflation factor: %.2f", x$inflation)
  ))
  if (nrow(x$top) > 0) {
    cat("Most significant:\n")
    print_rows(x$top, names(x$top), 3, spare_lines = 3)
  }
  writeLines(as.character(attr(x, "advice")))
  invisible(x)
}

inflation_factor <- function(p) {
  middle <- stats::median(p, na.rm = TRUE)
  stats::qchisq(middle, 1, lower.tail = FALSE) / stats::qchisq(0.5, 1)
}
