# Looks at some of the values of a two-sample test, for signs that they are not plain measurements.

# `coverage = FALSE` says that whole numbers are no reads. A named `assay` is never refused.
review_values <- function(input, coverage, assay) {
  if (!is.null(input$reads) || nrow(input$matrices[[1]]) < 10) {
    return(invisible())
  }
  values <- glimpse_rows(input$matrices, least = 5)
  if (!are_counts(values)) {
    return(review_imputed(values, input))
  }
  values <- glimpse_rows(input$matrices, least = 300)
  if (are_counts(values) && max(values, na.rm = TRUE) > 2 && !isFALSE(coverage)) {
    review_whole_numbers(values, input, if (is.null(assay)) abort_data else warn)
  }
}

# Rows from all over the data, but from the start of a file, which is read in whole chunks.
glimpse_rows <- function(matrices, least, cells = 12000) {
  n <- nrow(matrices[[1]])
  count <- min(n, max(least, cells %/% total_columns(matrices)))
  step <- if (any(vapply(matrices, is_delayed, NA))) 1 else n / count
  values <- read_rows(matrices, pmin(ceiling(seq_len(count) * step), n))
  replace(values, is.infinite(values), NA)
}

review_whole_numbers <- function(values, input, object) {
  # Counts thin out towards their largest, and percentages end at 100.
  if (max(values, na.rm = TRUE) <= 100 && mean(values > 90, na.rm = TRUE) >= 0.01) {
    inform("The values are whole numbers up to 100, and are taken as percentages.")
    return(invisible())
  }
  means <- lapply(c(FALSE, TRUE), function(side) {
    rowMeans(values[, which(input$is_case == side), drop = FALSE], na.rm = TRUE)
  })
  ratio <- sum(means[[2]], na.rm = TRUE) / sum(means[[1]], na.rm = TRUE)
  # Depth moves all sites one way, unlike most biology, and leaves each group some reads.
  sides <- sign(means[[2]] - means[[1]])
  widespread <- isTRUE(mean(sides[which(sides != 0)] == sign(ratio - 1)) > 2 / 3) &&
    abs(log(ratio)) < log(100)
  if (widespread && group_p_value(log1p(colMeans(values, na.rm = TRUE)), input) < 0.01) {
    object(
      "The values are whole numbers, whose totals in the cases are ", signif(ratio, 3), " times ",
      "those in the controls. If they count reads, that difference in depth would be found at ",
      "most sites. For methylated reads, give all reads as `coverage`. Normalise other counts ",
      "first. If they are not counts of reads, give `coverage = FALSE`."
    )
  } else {
    inform(
      "The values are whole numbers, and are tested as they are. If they count methylated reads, ",
      "give all reads as `coverage`."
    )
  }
}

# Of a t-test of one `score` for each sample, within any strata and beside any covariates.
group_p_value <- function(score, input) {
  used <- which(!is.na(input$is_case) & is.finite(score))
  strata <- input$strata[used] %or% rep(1, length(used))
  terms <- cbind(score, input$is_case, input$covariates)[used, , drop = FALSE]
  stratum <- match(strata, unique(strata))
  terms <- terms - (rowsum(terms, stratum) / tabulate(stratum))[stratum, , drop = FALSE]
  others <- qr(terms[, -(1:2), drop = FALSE])
  left <- qr.resid(others, terms[, 1:2, drop = FALSE])
  df <- length(used) - max(stratum, 0) - others$rank - 1
  squares <- crossprod(left)
  explained <- min(squares[1, 2]^2 / (squares[1, 1] * squares[2, 2]), 1)
  if (df < 1 || !isTRUE(squares[1, 1] > 1e-16 && explained >= 0)) {
    return(1)
  }
  stats::pbeta(explained, 1 / 2, df / 2, lower.tail = FALSE)
}

# Filled-in values have no spread, so the group with more of them looks tighter at every site.
review_imputed <- function(values, input) {
  if (is.null(input$is_case)) {
    return(invisible())
  }
  rates <- colMeans(filled_scores(values), na.rm = TRUE)
  by_group <- tapply(rates, input$is_case, mean, na.rm = TRUE)
  is_uneven <- isTRUE(abs(diff(by_group)) > 0.02 && max(by_group) > 0.02) &&
    group_p_value(rates, input["is_case"]) < 1e-4
  # Ratios of reads have a warning of their own.
  if (is_uneven && !look_like_ratios(values[!is.na(values)])) {
    shown <- paste0(round(100 * pmax(by_group, 0)), "%")
    warn(
      "Missing values seem to have been imputed, and go with the group far beyond chance (at ",
      "least ", shown[2], " of the cases' values and ", shown[1], " of the controls'). A mean or ",
      "median that is filled in narrows a group's spread, which gives false discoveries. Give the ",
      "values with their gaps, as NA.",
      kind = "missing", fields = list(rows = integer())
    )
  }
}

# Near 1 for a value that was filled in, and 0 on average for a measured one. A filled-in value is
# its row's mean, or is shared by others in its row, far more often than the value one last digit
# away. Among values that are discrete anyway, only the mean counts.
filled_scores <- function(values) {
  n <- nrow(values)
  steps <- round(values / last_digit(values))
  steps <- steps - round(rowMeans(steps, na.rm = TRUE))
  # One key for each value of each row. The rows' means, now 0, are counted among their values.
  keys <- c(steps * n + seq_len(n))
  known <- c(keys, seq_len(n))
  counts <- tabulate(match(known, known, incomparables = NA), length(known))
  first <- match(keys, known, incomparables = NA)
  same <- counts[first] - 1
  against <- function(side) {
    beside <- c(0, counts)[match(keys + side * n, known, 0) + 1]
    (same - beside) / pmax(same + beside, 1)
  }
  # Values pile up at a limit of detection too, and where they span only a few last digits.
  distinct <- rowSums(matrix(counts[seq_along(keys)] > 0, n))
  is_smooth <- rowMeans(abs(steps), na.rm = TRUE) > 4 & distinct >= min(ncol(steps) / 3, 20)
  inside <- is_smooth & steps < row_largest(steps) & -steps < row_largest(-steps)
  scores <- inside * (against(-1) + against(1)) / 2
  # Imputing leaves one pile in a row, or a large and a small one. Discrete values leave many.
  piles <- inside * same
  lesser <- sum(scores[piles < row_largest(piles)], na.rm = TRUE)
  if (lesser < sum(scores, na.rm = TRUE) / 2) scores else scores * (steps == 0)
}

row_largest <- function(values) {
  values[is.na(values)] <- -Inf
  values[cbind(seq_len(nrow(values)), max.col(values, "first"))]
}

# The unit of the last digit that most values were written with, or one far below their size.
last_digit <- function(values) {
  values <- values[which(values != 0 & values != 1)]
  values <- values[seq_len(min(length(values), 1000))]
  finest <- 10^(floor(log10(max(abs(values), 1e-100))) - 8)
  fits <- function(unit) mean(abs(values / unit - round(values / unit)) < 1e-4) > 0.6
  Find(function(unit) isTRUE(fits(unit)), finest * 10^(7:1)) %or% finest
}
