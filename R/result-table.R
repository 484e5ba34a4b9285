#' The results of many tests
#'
#' Testing many sites, sets or traits returns a data frame of class `tiltmix_table`, with one row
#' for each, in the order and with the names of the input. Repeated names are made unique.
#'
#' @section Columns:
#' \describe{
#'   \item{`statistic`, `p_value`}{The test, or `NA` if the row could not be tested.}
#'   \item{`p_adjusted`}{Benjamini and Hochberg's adjustment over the rows that were tested.
#'     Subsetting does not recompute it.}
#'   \item{`p_asymptotic`}{The p-value from the limiting distribution, whatever `p_method` is.
#'     [subset_test()] has none.}
#'   \item{`resamples`, `p_log10_se`, `p_at_floor`}{Unless the p-values are asymptotic; see
#'     [tiltmix_test].}
#'   \item{`status`}{`"ok"`, or what stood in the way.}
#' }
#' Each method's page lists its further columns. The inflation factor of `summary()` and `plot()`
#' is the median p-value, as a chi-squared value on 1 degree of freedom, over its expectation under
#' the null. Widespread true effects raise it, as poor calibration does.
#'
#' @param x,object A table of results.
#' @param n How many rows to show: the first for `print()`, the most significant for `summary()`.
#' @param digits The number of significant digits to show.
#' @param fdr The false discovery rate at which to count and colour discoveries.
#' @param ... For `plot()`, graphical parameters. For `[`, what to select.
#' @return `print()` and `plot()` return `x`. `summary()` returns a list with the counts by
#'   `status`, the number of `discoveries`, the `inflation` factor and the `top` rows.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300)
#' results <- plemt(study$betas, group = study$samples$group)
#' summary(results)
#' results[which(results$p_adjusted < 0.05), ]
#' @name tiltmix_table
NULL

# `columns` are p_value_columns() and then the method's own. `unit` says what a row is, `notes`
# are lines to print above the table, and `...` is anything else the method's functions need.
new_table <- function(columns, ids, class, method, unit = "site", notes = character(),
                      p_method = p_method_of(columns), ...) {
  structure(
    columns,
    row.names = table_row_names(ids, length(columns$statistic), unit),
    about = list(method = method, p_method = p_method, unit = unit, notes = notes, ...),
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

has_table_columns <- function(x) {
  all(c("statistic", "p_value", "p_adjusted", "status") %in% names(x))
}

#' @rdname tiltmix_table
#' @export
`[.tiltmix_table` <- function(x, ...) {
  subset <- NextMethod()
  if (!is.data.frame(subset)) {
    return(subset)
  }
  attr(subset, "about") <- attr(x, "about")
  if (has_table_columns(subset)) subset else as.data.frame(subset)
}

# Neither the adjustment nor the description of the first table holds for several.
#' @export
rbind.tiltmix_table <- function(...) {
  parts <- list(...)
  tables <- vapply(parts, inherits, NA, "tiltmix_table")
  parts[tables] <- lapply(parts[tables], as.data.frame)
  if (sum(tables) > 1) {
    inform(
      "`p_adjusted` is still that of each table on its own. If they are parts of one study, ",
      "replace it by `p.adjust(p_value, \"BH\")`."
    )
  }
  do.call(rbind, parts)
}

#' @export
as.data.frame.tiltmix_table <- function(x, ...) {
  as.data.frame(bare_frame(x), ...)
}

bare_frame <- function(x) structure(x, about = NULL, notes = NULL, class = "data.frame")

table_heading <- function(x) {
  about <- attr(x, "about")
  size <- count_of(nrow(x), about$unit)
  c(paste0(about$method, ": ", size, ", ", about$p_method, " p-values"), about$notes)
}

# An array's annotation can run to dozens of columns.
hidden_columns <- function(x) {
  annotation <- intersect(attr(x, "about")$annotation, names(x))
  setdiff(annotation, position_columns(x)[c("chromosome", "start")])
}

# A two-sample test leads with the share affected, and only names the details of its effect.
print_rows <- function(rows, digits, ...) {
  leading <- if (all(share_columns %in% names(rows))) share_columns
  details <- if (all(appended_columns %in% names(rows))) effect_columns
  shown <- order(!names(rows) %in% leading)
  print(rows[shown[!names(rows)[shown] %in% details]], digits = digits, ...)
  if (length(details) > 0) cat("Also in the table: ", toString(details), "\n", sep = "")
}

#' @rdname tiltmix_table
#' @export
print.tiltmix_table <- function(x, n = 10, digits = 3, ...) {
  if (!is.null(attr(x, "about"))) writeLines(table_heading(x))
  shown <- utils::head(as.data.frame(x), n)
  hidden <- hidden_columns(x)
  print_rows(shown[!names(shown) %in% hidden], digits, ...)
  if (length(hidden) > 0) cat("Annotation not shown: ", listing(hidden), "\n", sep = "")
  print_rows_left(nrow(x) - nrow(shown))
  invisible(x)
}

print_rows_left <- function(count) {
  if (count > 0) cat("... and ", count_of(count, "more row"), "; see summary()\n", sep = "")
}

#' @rdname tiltmix_table
#' @export
summary.tiltmix_table <- function(object, fdr = 0.05, n = 5, ...) {
  check_dots(...)
  fdr <- check_number(fdr, above = 0, max = 1)
  ranked <- order(object$p_value, -object$statistic, na.last = NA)
  shown <- !names(object) %in% hidden_columns(object)
  structure(
    list(
      heading = table_heading(object),
      status = table(object$status, dnn = NULL),
      fdr = fdr,
      discoveries = sum(object$p_adjusted <= fdr, na.rm = TRUE),
      inflation = inflation_factor(object$p_value),
      top = as.data.frame(object)[utils::head(ranked, n), shown]
    ),
    class = "summary.tiltmix_table"
  )
}

#' @export
print.summary.tiltmix_table <- function(x, ...) {
  writeLines(c(
    x$heading,
    paste("Status:", paste(format_count(x$status), names(x$status), collapse = ", ")),
    paste0("Discoveries at a false discovery rate of ", x$fdr, ": ", format_count(x$discoveries)),
    sprintf("Inflation factor: %.2f", x$inflation)
  ))
  if (nrow(x$top) > 0) {
    cat("Most significant:\n")
    print_rows(x$top, 3)
  }
  invisible(x)
}

inflation_factor <- function(p) {
  middle <- stats::median(p, na.rm = TRUE)
  stats::qchisq(middle, 1, lower.tail = FALSE) / stats::qchisq(0.5, 1)
}
