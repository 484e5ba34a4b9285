#' Test a set of features from summary statistics
#'
#' The test of [hmvd()] from the features' marginal estimates and their covariance, or from
#' z-scores and a linkage disequilibrium (LD) matrix. Give the features in order of position, with
#' the same allele counted in the estimates and in the matrix.
#'
#' @section What can go wrong:
#' An LD matrix must hold signed correlations, not their squares. It may be singular or rounded.
#' A matrix that seems to hold squares or flipped alleles draws a warning, but these faults cannot
#' always be detected.
#'
#' Z-scores never quite agree with an LD matrix from other subjects, so the p-value allows for
#' noise. That costs power, so give `ld_noise = 0` if both come from the same subjects.
#'
#' The test assumes normal estimates. Those for rare variants with few cases or a skewed trait are
#' not, and summary statistics cannot show it: use [hmvd()] for those.
#'
#' @param estimate The features' estimates, or their z-scores.
#' @param covariance Their covariance matrix, which for z-scores is the LD matrix. Or a vector of
#'   variances, for independent estimates. If both it and `estimate` have names, they are matched
#'   by name, and the matrix may cover further features.
#' @param se The standard errors, if `estimate` holds effects and `covariance` is an LD matrix.
#' @param p_method `"auto"` draws normal estimates, for up to 10,000 correlated features.
#'   `"resampling"` does so under R's seed. `"asymptotic"` is invalid under linkage or noise.
#' @param weighted,penalty,max_correlation,min_p As in [hmvd()].
#' @param ld_noise The share of noise, from 0 to 1. By default it is estimated.
#' @inheritParams hmvd
#' @return A [tiltmix_test] with the fields that [hmvd()] describes, and `ld_noise`. `non_normal`
#'   is `NA`.
#' @examples
#' ld <- 0.4^abs(outer(1:12, 1:12, "-"))
#' z <- c(0.3, -0.8, 0.9, 3.9, 3.4, 1.1, -0.2, 0.5, -1.2, 0.1, 3.1, 0.6)
#' result <- hmvd_summary(z, ld)
#' result
#' round(result$posterior, 2)
#' result$ld_noise
#' @export
hmvd_summary <- function(estimate, covariance, ..., se = NULL, weighted = FALSE, penalty = 1,
                         max_correlation = 0.995, p_method = c("auto", "asymptotic", "resampling"),
                         min_p = NULL, threads = getOption("tiltmix.threads", 2), ld_noise = NULL) {
  check_dots(...)
  check_given(
    estimate, covariance,
    hint = "Give both `estimate` and `covariance`, which for z-scores is the LD matrix."
  )
  data_name <- name_of_data(substitute(estimate), substitute(covariance), NULL)
  options <- hmvd_options(weighted, penalty, max_correlation, p_method, threads)
  options <- c(options, hmvd_plan(options$p_method, min_p, TRUE))
  if (!is.null(ld_noise)) ld_noise <- check_number(ld_noise, min = 0, max = 1)
  estimate <- check_estimates(estimate)
  check_set_sizes(length(estimate), !is.null(options$resampling) && !is.null(dim(covariance)))
  covariance <- aligned_covariance(covariance, estimate)
  errors <- standard_errors(covariance, se, estimate)
  status <- summary_status(estimate, errors, covariance)
  used <- status == "ok"
  z <- unname(estimate / errors)
  warn_if_ratios(estimate[used], z[used])
  ld <- checked_ld(covariance, used, z[used], ld_noise, options)
  status[used][ld$repeats] <- "duplicate"
  used <- status == "ok"
  given <- c(list(z = z[used], se = errors[used]), ld)
  reply <- core_value(.Call(wrap__hmvd_summaries, given, options))

  reply$feature <- lapply(reply$feature, `[`, match(seq_along(used), which(used)))
  reply$feature$status[!used] <- status[!used]
  columns <- c(flat_columns(reply), ld_noise = ld$noise)
  if (columns$status == "ok" && any(ld$repeats)) columns$status <- "collinear"
  names <- Find(length, list(names(estimate), rownames(covariance), as.character(seq_along(used))))
  review_dropped(columns$feature.status, names)
  about <- list(settings = options[c("weighted", "penalty")], options = options)
  hmvd_test(columns, feature_table(columns, names), data_name, about)
}

warn_if_ratios <- function(estimate, z) {
  if (length(z) >= 3 && all(z > 3) && abs(stats::median(estimate) - 1) < 0.15) {
    warn("The values of `estimate` lie around 1. If they are odds ratios, give their `log()`.")
  }
}

check_estimates <- function(estimate) {
  if (is.matrix(estimate) && min(dim(estimate)) == 1) estimate <- drop(estimate)
  if (!is_numeric_or_missing(estimate) || length(dim(estimate)) > 1 || length(estimate) == 0) {
    abort("`estimate` must be a numeric vector, not ", describe(estimate), ".")
  }
  stats::setNames(as.double(estimate), names(estimate))
}

# A matrix or a vector of variances, in the order of the estimates.
aligned_covariance <- function(covariance, estimate) {
  if (is.data.frame(covariance) || is_s4_kind(covariance, "Matrix")) {
    covariance <- as.matrix(covariance)
  }
  square <- is.matrix(covariance) && nrow(covariance) == ncol(covariance)
  if (!is.numeric(covariance) || !square && length(dim(covariance)) > 1) {
    abort(
      "`covariance` must be a square numeric matrix or a vector of variances, not ",
      describe(covariance), "."
    )
  }
  at <- feature_positions(covariance_names(covariance, estimate), NROW(covariance), estimate)
  if (identical(at, seq_len(NROW(covariance)))) {
    covariance
  } else if (square) {
    covariance[at, at, drop = FALSE]
  } else {
    covariance[at]
  }
}

# Reading a file makes up or alters column names, so they count only where they fit.
covariance_names <- function(covariance, estimate) {
  if (!is.matrix(covariance)) {
    return(names(covariance))
  }
  fitting <- any(colnames(covariance) %in% names(estimate))
  if (is.null(rownames(covariance)) && fitting) colnames(covariance) else rownames(covariance)
}

feature_positions <- function(given_names, n_given, estimate, name = "covariance") {
  wanted <- names(estimate)
  if (is.null(given_names) || is.null(wanted) || identical(given_names, wanted)) {
    if (n_given != length(estimate)) {
      abort_data(
        "`estimate` has ", count_of(length(estimate), "feature"), ", but `", name, "` has ",
        format_count(n_given), "."
      )
    }
    return(seq_len(n_given))
  }
  repeated <- c(wanted[duplicated(wanted)], given_names[duplicated(given_names)])
  unmatched <- wanted[!wanted %in% given_names | wanted %in% repeated]
  if (length(unmatched) > 0) {
    abort_data(
      "These names of `estimate` do not match exactly one of `", name, "`: ", listing(unmatched),
      ". Correct the names, or leave those features out."
    )
  }
  match(wanted, given_names)
}

standard_errors <- function(covariance, se, estimate) {
  variances <- as.double(if (is.matrix(covariance)) diag(covariance) else covariance)
  if (any(variances < 0, na.rm = TRUE)) {
    abort_data(
      "`covariance` has negative variances: ", listing(variances[which(variances < 0)]), "."
    )
  }
  if (is.null(se)) {
    return(sqrt(variances))
  }
  if (!is.numeric(se) || any(se < 0, na.rm = TRUE)) {
    abort_data("`se` must hold standard errors, which are not negative, not ", describe(se), ".")
  }
  if (any(abs(variances - 1) > 0.01 & variances != 0, na.rm = TRUE)) {
    abort("With `se`, `covariance` must be an LD matrix, with 1 on its diagonal. Leave `se` out.")
  }
  as.double(se[feature_positions(names(se), length(se), estimate, "se")]) * (variances > 0)
}

summary_status <- function(estimate, errors, covariance) {
  status <- rep("ok", length(estimate))
  status[is.infinite(estimate) | is.infinite(errors)] <- "non_finite"
  status[is.na(estimate) | is.na(errors)] <- "missing"
  status[which(errors == 0)] <- "constant"
  if (is.matrix(covariance) && anyNA(covariance)) {
    # What cor() gives for a monomorphic variant.
    status[status == "ok" & rowSums(!is.na(covariance)) + colSums(!is.na(covariance)) <= 2] <-
      "missing"
  }
  status
}
