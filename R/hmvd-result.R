# The results of hmvd() and hmvd_summary().

hmvd_causes <- c(
  no_features = "not tested, as no feature is usable",
  non_finite = "not tested, as an estimate is infinitely or absurdly precise",
  degenerate = "not tested, as the features cancel and leave the scale factor undefined",
  collinear = "tested without the features that nearly repeat an earlier one; see `dropped`"
)

hmvd_method <- function(settings) {
  paste0(if (settings$weighted) "Weighted hidden" else "Hidden", " Markov model test (HMVD)")
}

feature_table <- function(columns, names) {
  list2DF(list(
    feature = names,
    estimate = columns$feature.estimate,
    se = columns$feature.se,
    posterior = columns$feature.posterior,
    dropped = replace(columns$feature.status, columns$feature.status == "ok", NA)
  ))
}

# A row for each set. `unit` and `ids` are as for warn_statuses().
hmvd_rows <- function(columns, features, sizes, options, unit = NULL, ids = NULL) {
  set <- rep(seq_along(sizes), sizes)
  n_dropped <- tabulate(set[!is.na(features$dropped)], length(sizes))
  tested <- !is.na(columns$statistic)
  expected <- rep(NA_real_, length(sizes))
  expected[sizes > 0] <- rowsum(features$posterior, set, na.rm = TRUE)
  warn_statuses(columns$status, hmvd_causes, ids, unit)
  review_overlooked(columns, features, set, ids)
  p_asymptotic <- stats::pchisq(columns$statistic, 1, lower.tail = FALSE)
  rows <- c(
    p_value_columns(columns, p_asymptotic, options$resampling$min_p),
    list(
      n_features = sizes - n_dropped, n_dropped = n_dropped, theta = columns$theta,
      fraction = replace(expected / (sizes - n_dropped), !tested, NA),
      corner = as.logical(columns$corner), scale = columns$scale,
      non_normal = replace(columns$heavy_tails > 0.5, !tested, NA)
    ),
    if (!is.null(columns$permuted)) list(draws = c("normal", "outcome")[columns$permuted + 1]),
    columns[c(if (is.null(columns$permuted)) "linkage", intersect("ld_noise", names(columns)))]
  )
  review_calibration(rows, unit, ids)
  # The default's columns keep their places whichever way its p-values are found.
  rows[order(options$automatic & names(rows) %in% c("resamples", "p_log10_se", "p_at_floor"))]
}

hmvd_test <- function(columns, features, data_name, about) {
  row <- hmvd_rows(columns, features, nrow(features), about$options)
  states <- c("unassociated", "associated")
  dropped <- stats::setNames(features$dropped, features$feature)
  new_test(
    row, "hmvd_test", hmvd_method(about$settings), data_name,
    statistic_name = "HMVD", parameter = c(df = 1), estimate = c(theta = row$theta),
    posterior = stats::setNames(features$posterior, features$feature),
    notes = c(about$notes, feature_note(row, features)),
    transition = matrix(
      c(1 - columns$a01, columns$a10, columns$a01, 1 - columns$a10), 2,
      dimnames = list(from = states, to = states)
    ),
    dropped = dropped[!is.na(dropped)], features = features, n = about$n, settings = about$settings
  )
}

feature_note <- function(row, features) {
  collapsed <- features$collapsed %or% FALSE
  is_likely <- features$posterior > 0.5
  likely <- features$feature[which(is_likely & !collapsed)]
  likely <- c(
    if (length(likely) > 0) listing(likely),
    if (any(is_likely & collapsed, na.rm = TRUE)) "the ultra-rare variants together"
  )
  c(
    paste0(count_of(row$n_features, "feature"), " used, ", format_count(row$n_dropped), " dropped"),
    if (any(collapsed)) paste(count_of(sum(collapsed), "ultra-rare variant"), "tested as one"),
    if (isTRUE(row$ld_noise >= 0.001)) {
      paste0(
        "noise that the LD matrix does not explain: ", signif(row$ld_noise, 2), " of the variance",
        " (if both come from the same subjects, give `ld_noise = 0`)"
      )
    },
    if (isTRUE(row$corner)) {
      "the fit is at the corner: every posterior is 1, and none singles out a feature"
    } else if (isTRUE(row$p_value < 0.05) && length(likely) > 0) {
      paste("posterior above 0.5:", paste(likely, collapse = "; "))
    }
  )
}

hmvd_table <- function(columns, features, members, about) {
  rows <- hmvd_rows(columns, features, members$sizes, about$options, "set", members$names)
  table <- new_table(
    c(rows, members$spans), members$names, "hmvd_table", hmvd_method(about$settings),
    unit = "set", notes = about$notes, n = about$n, settings = about$settings, genome = about$genome
  )
  # Row names may be changed later, so the statistics are kept to check that they still match.
  attr(table, "about")$sets <- list(
    names = rownames(table), sizes = members$sizes, statistic = rows$statistic, features = features
  )
  table
}

#' Each feature's estimate and posterior
#'
#' Lists the features behind a result of [hmvd()] or [hmvd_summary()], in the order tested.
#'
#' @param x The result of one test, or a table of many, which may have been subsetted.
#' @param sets For a table, the rows to list, by name or number. By default all.
#' @return A data frame with each `set` and `feature`, and its
#' \describe{
#'   \item{`estimate`, `se`, `allele`, `position`}{The feature's effect when tested alone, its
#'     standard error, and where known the allele counted and its position.}
#'   \item{`posterior`}{Probability of being associated. It means nothing unless `set_p_value` is
#'     small, and is 1 at the `corner`.}
#'   \item{`dropped`}{Reason for being left out, or `NA`.}
#'   \item{`collapsed`}{Whether it is tested together with the set's other ultra-rare variants.}
#' }
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(500 * 30), 500)
#' results <- hmvd(0.3 * x[, 14] + rnorm(500), x, sets = list(a = 1:10, b = 11:20, c = 21:30))
#' hmvd_features(results[results$p_adjusted < 0.05, ])
#' @export
hmvd_features <- function(x, sets = NULL) {
  check_given(x)
  if (inherits(x, "hmvd_test")) {
    if (!is.null(sets)) abort("`sets` goes with a table of many sets, but `x` is one test.")
    return(with_set_columns(x$features, x$p.value, x$corner))
  }
  stored <- attr(x, "about")$sets
  if (!inherits(x, "hmvd_table") || is.null(stored) || is.null(x[["corner"]])) {
    abort("`x` must be a result of `hmvd()` with all its columns, not ", describe(x), ".")
  }
  x <- with_row_names(x, stored$names)
  rows <- chosen_sets(x, sets)
  original <- match(rownames(x)[rows], stored$names)
  if (anyNA(original) || !identical(stored$statistic[original], x$statistic[rows])) {
    abort("The rows of `x` have been renamed or joined with others. Combine runs with `rbind()`.")
  }
  sizes <- stored$sizes[original]
  entries <- sequence(sizes, from = cumsum(stored$sizes)[original] - sizes + 1L)
  row <- rep(rows, sizes)
  features <- c(list(set = rownames(x)[row]), lapply(stored$features, `[`, entries))
  with_set_columns(features, x$p_value[row], x$corner[row])
}

with_set_columns <- function(features, p_value, corner) {
  of_set <- lapply(list(set_p_value = p_value, corner = corner), rep_len, length(features$feature))
  columns <- c(features, of_set)
  list2DF(columns[order(names(columns) == "collapsed")])
}

chosen_sets <- function(x, sets, name = "sets") {
  if (is.null(sets)) {
    return(seq_len(nrow(x)))
  }
  rows <- NA
  if (is.atomic(sets)) rows <- match(sets, if (is.numeric(sets)) seq_len(nrow(x)) else rownames(x))
  if (anyNA(rows)) {
    abort(
      "`", name, "` must be names or numbers of rows of `x`, not ", describe(sets[is.na(rows)]), "."
    )
  }
  rows
}
