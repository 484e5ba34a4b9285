#' The result of one test
#'
#' Every single test returns a list of class `tiltmix_test`, which inherits from `htest`.
#'
#' @section Fields:
#' \describe{
#'   \item{`statistic`, `parameter`, `p.value`, `estimate`, `method`, `data.name`}{As in any
#'     `htest`.}
#'   \item{`p_asymptotic`}{The p-value from the large-sample approximation, even after resampling.}
#'   \item{`p_method`}{Where `p.value` comes from: `"asymptotic"`, `"resampling"` or `"pooled"`,
#'     and `"permutation"` for [subset_test()].}
#'   \item{`resamples`, `p_log10_se`, `p_at_floor`}{How precise a permutation p-value is; see
#'     [tiltmix_pooled].}
#'   \item{`status`}{`"ok"`, or why the data were not tested as usual.}
#'   \item{`posterior`}{The probability that each case, founder or feature is affected.}
#' }
#' Each method's page lists its further fields.
#'
#' @param x A result.
#' @param digits The number of significant digits to show.
#' @param row.names,optional As in [as.data.frame()].
#' @param ... Ignored.
#' @return `print()` returns `x`. `as.data.frame()` returns the row that the test would have in a
#'   [tiltmix_table], and `summary()` that row with the spread of the posteriors.
#' @examples
#' set.seed(1)
#' result <- plemt(rnorm(50), c(rnorm(35), rnorm(15, 3)))
#' result
#' as.data.frame(result)
#' @name tiltmix_test
NULL

# `row` is the test's row in a table: p_value_columns() and then the method's own.
# `notes` are lines to print under the result, and `...` further fields.
new_test <- function(row, class, method, data_name, statistic_name, parameter, estimate, posterior,
                     notes = character(), p_method = p_method_of(row), ...) {
  renamed <- c("statistic", "p_value", "p_adjusted", names(parameter), names(estimate))
  fields <- list(
    statistic = stats::setNames(row$statistic, statistic_name),
    parameter = parameter,
    p.value = row$p_value,
    estimate = estimate,
    method = method,
    data.name = data_name,
    p_method = p_method,
    posterior = posterior
  )
  structure(
    c(fields, row[setdiff(names(row), renamed)], list(...)),
    row = row,
    notes = notes,
    class = c(class, "tiltmix_test", "htest")
  )
}

p_method_of <- function(columns) {
  if (is.null(columns[["resamples"]])) "asymptotic" else "resampling"
}

#' @rdname tiltmix_test
#' @export
print.tiltmix_test <- function(x, digits = getOption("digits"), ...) {
  plain <- x[c("statistic", "parameter", "p.value", "estimate", "method", "data.name")]
  lines <- utils::capture.output(print(structure(plain, class = "htest"), digits = digits))
  if (isTRUE(x[["p_at_floor"]])) {
    text <- sub("(p-value\\s+)=", "\\1<", paste0(lines, "\n", collapse = ""))
    lines <- strsplit(text, "\n", fixed = TRUE)[[1]]
  }
  resampled <- if (!is.null(x[["resamples"]]) && !is.na(x$p.value)) {
    paste0(
      "p-value from ", count_of(x$resamples, "resample"),
      " (standard error of log10 p: ", signif(x$p_log10_se, 2), ")",
      if (x$p_at_floor) ", at the floor and so an upper bound",
      if (!is.na(x$p_asymptotic)) paste("; asymptotic p-value:", signif(x$p_asymptotic, 3))
    )
  }
  status <- if (x$status != "ok") paste("status:", x$status)
  writeLines(c(lines[-length(lines)], strwrap(c(attr(x, "notes"), resampled, status)), ""))
  invisible(x)
}

#' @rdname tiltmix_test
#' @export
as.data.frame.tiltmix_test <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  as.data.frame(attr(x, "row"), row.names = row.names, optional = optional)
}

#' @rdname tiltmix_test
#' @param object A result.
#' @export
summary.tiltmix_test <- function(object, ...) {
  structure(
    list(test = object, row = as.data.frame(object), posterior = summary(object$posterior)),
    class = "summary.tiltmix_test"
  )
}

#' @export
print.summary.tiltmix_test <- function(x, ...) {
  print(x$test, ...)
  cat("Posterior probabilities of being affected:\n")
  print(x$posterior, digits = 3)
  invisible(x)
}

limit_names <- function(level) {
  paste(format(100 * (1 + c(-level, level)) / 2, trim = TRUE, digits = 3, scientific = FALSE), "%")
}
