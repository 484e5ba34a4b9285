# Finds a table's sites and samples again, in data that the user gives a second time.

tested_data <- function(x, y, assay, coverage = NULL) {
  given <- as_reads(x, y, assay, coverage)
  if (!is.null(y)) {
    return(separate_input(given$x, given$y, NULL, NULL, assay))
  }
  source <- site_source(given$x, "x", assay)
  c(list(matrices = c(list(source$values), source$reads)), source[-1])
}

# The columns of the data that hold the tested samples, in the design's order.
tested_columns <- function(about, data) {
  if (is.null(about$design$reads) != is.null(data$reads)) {
    was <- if (is.null(data$reads)) "read counts, so give their `coverage` too" else "not counts"
    abort("Give the data that were tested. They were ", was, ".")
  }
  data_columns(about, data$sample_names, sample_count(data))
}

# The rows of a table are named as new_table() names them, by number if the data had no names.
data_rows <- function(wanted, data) {
  n <- nrow(data$matrices[[1]])
  rows <- if (is.null(data$site_names)) {
    match(suppressWarnings(as.integer(wanted)), seq_len(n))
  } else {
    match(wanted, suppressMessages(table_row_names(data$site_names, n, "site")))
  }
  if (anyNA(rows)) {
    abort_data("`x` lacks ", listing(wanted[is.na(rows)]), ". Give the data that were tested.")
  }
  rows
}

data_columns <- function(about, sample_names, n) {
  tested <- about$sample_names
  by_name <- !is.null(tested) && !is.null(sample_names) && !identical(tested, sample_names)
  if (!by_name) {
    if (n != about$n_samples) {
      abort_data(
        "`x` has ", count_of(n, "sample"), ", but the tested data had ", about$n_samples, "."
      )
    }
    return(about$design$columns)
  }
  wanted <- tested[about$design$columns]
  columns <- match(wanted, sample_names)
  if (anyNA(columns)) {
    abort_data("`x` lacks the samples ", listing(wanted[is.na(columns)]), ", which were tested.")
  }
  columns
}

# The tolerance allows for the rounding of another processor.
check_same_fits <- function(fits, results) {
  apart <- function(name) {
    then <- results[[name]]
    is.na(fits[[name]]) != is.na(then) | abs(fits[[name]] - then) > 1e-4 * pmax(abs(then), 1)
  }
  design <- attr(results, "about")$design
  # Release 0.1.0, whose tables have no `mean_case`, gave another `mean_diff` after adjustment.
  is_plain <- length(design$covariates) == 0 && length(design$stratum_sizes) == 1
  # Before 0.4.0, reads were thinned by other draws if there were covariates.
  is_redrawn <- isTRUE(design$reads) && length(design$covariates) > 0
  compared <- c("n_case", "mean_case", if (!is_redrawn) "sd_ratio", if (is_plain) "mean_diff")
  compared <- intersect(compared, intersect(names(fits), names(results)))
  differ <- Reduce(`|`, lapply(compared, apart))
  differ <- which(differ & !is.na(results$statistic))
  if (length(differ) > 0) {
    abort_data(
      "`x` does not give the results at ", listing(rownames(results)[differ]), ". Give the data ",
      "that were tested, and the same `assay`."
    )
  }
}
