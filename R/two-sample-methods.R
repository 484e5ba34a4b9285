#' Confidence intervals for the mean difference
#'
#' Intervals for the `mean_diff` of [subset_test()], [plemt()] or [emtest_ls()], at one site or
#' many. The groups may differ in spread: without covariates or strata this is Welch's interval, and
#' for matched pairs that of the paired t-test. Otherwise `mean_diff` is the group's coefficient in
#' a linear regression on them all, and each group has its own residual variance.
#'
#' The interval is about the mean over all cases, which a small subset hardly moves, so it can hold
#' 0 at a significant site. It makes no allowance for a site's having been chosen from many.
#'
#' @param object A result for one site, or a table.
#' @param parm For a table, the names or numbers of rows, or `TRUE` or `FALSE` for each; by default
#'   all. `"mean_diff"` is also accepted.
#' @param level The confidence level.
#' @param ... Must be empty.
#' @return A matrix with a row for each site, and the two limits in columns.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 200)
#' results <- plemt(study$betas, group = study$samples$group)
#' confint(results, results$p_adjusted < 0.01)
#' @export
confint.tiltmix_two_sample_table <- function(object, parm = NULL, level = 0.95, ...) {
  check_dots(...)
  if (!is.null(attr(object, "about")$sets)) {
    abort("Sets have no interval for `mean_diff`. Test their sites, without `sets`, to get those.")
  }
  rows <- chosen_rows(if (!identical(parm, "mean_diff")) parm, object, "parm", "object")
  mean_diff_limits(as.data.frame(object)[rows, , drop = FALSE], level)
}

#' @rdname confint.tiltmix_two_sample_table
#' @export
confint.tiltmix_two_sample_test <- function(object, parm = "mean_diff", level = 0.95, ...) {
  check_dots(...)
  check_choice(parm, "mean_diff")
  mean_diff_limits(as.data.frame(object, row.names = "mean_diff"), level)
}

mean_diff_limits <- function(rows, level) {
  level <- check_number(level, above = 0, below = 1)
  lacking <- setdiff(c("mean_diff", "mean_diff_se", "mean_diff_df"), names(rows))
  if (length(lacking) > 0) {
    abort("`object` lacks ", listing(lacking), ", which intervals need. Run the test again.")
  }
  margin <- stats::qt((1 + level) / 2, rows$mean_diff_df) * rows$mean_diff_se
  limits <- cbind(rows$mean_diff - margin, rows$mean_diff + margin)
  dimnames(limits) <- list(rownames(rows), limit_names(level))
  limits
}

#' @export
print.tiltmix_two_sample_test <- function(x, ...) {
  shown <- x
  # The note gives the share, with the words that it needs.
  shown$estimate <- x$estimate[names(x$estimate) != "share"]
  attr(shown, "notes") <- c(share_note(x), attr(x, "notes"))
  print.tiltmix_test(shown, ...)
  invisible(x)
}

# NULL for a site that was not tested, and for a result from release 0.1.0.
share_note <- function(x) {
  if (!isTRUE(x[["share"]] >= 0)) {
    return(NULL)
  }
  if (x$share == 0) {
    return("affected: an estimated 0% of cases")
  }
  bound <- if (isTRUE(x[["share_lower"]] >= 0.01)) {
    sprintf(" (at least %.0f%%)", floor(100 * x$share_lower))
  }
  change <- x[["affected_diff"]]
  way <- if (is.null(change)) {
    sub("both", "up and down", x$direction)
  } else {
    most <- if (x$direction == "both") "both ways, most "
    side <- if (x$direction != "both") x$direction else if (change < 0) "down" else "up"
    paste0(most, side, " by ", format(signif(abs(change), 2)))
  }
  paste0("affected: an estimated ", percent(x$share), " of cases", bound, ", ", way)
}
