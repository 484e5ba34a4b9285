#' Plot a set's features
#'
#' The upper panel has each feature's estimate with its 95% interval, shaded by its posterior, and
#' a line at the common effect `theta`; for the weighted version it has z-scores. The lower panel
#' has the posteriors, and a cross for each dropped feature. The posteriors are grey if the
#' p-value is above 0.05, or if all of them are 1.
#'
#' @param x A result of [hmvd()] or [hmvd_summary()].
#' @param set For a table, the set to draw, by name or number. By default a table gets a QQ plot,
#'   and a Manhattan plot if its sets have positions.
#' @param which For a whole table, the panels to draw, of `"manhattan"` and `"qq"`.
#' @param fdr The false discovery rate at which sets are coloured.
#' @param ... Graphical parameters for the upper panel, such as `main`.
#' @return `x`, invisibly.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(500 * 60), 500)
#' y <- 0.2 * rowSums(x[, 8:10]) + rnorm(500)
#' plot(hmvd(y, x[, 1:20]))
#' plot(hmvd(y, x, sets = rep(c("a", "b", "c"), each = 20)), set = "a")
#' @export
plot.hmvd_test <- function(x, ...) {
  theta <- x$estimate[["theta"]]
  plot_features(hmvd_features(x), theta, x$settings$weighted, "HMVD", x$p_at_floor, ...)
  invisible(x)
}

#' @rdname plot.hmvd_test
#' @export
plot.hmvd_table <- function(x, set = NULL, fdr = 0.05, ..., which = NULL) {
  if (is.null(set)) {
    panels <- list(manhattan = plot_manhattan, qq = plot_qq)
    plot_panels(x, panels, "qq", which, fdr, ...)
    return(invisible(x))
  }
  if (length(set) != 1) abort("`set` must be one set, not ", describe(set), ".")
  row <- chosen_sets(x, set, "set")
  weighted <- attr(x, "about")$settings$weighted
  features <- hmvd_features(x, row)
  plot_features(features, x$theta[row], weighted, rownames(x)[row], x$p_at_floor[row], ...)
  invisible(x)
}

plot_features <- function(features, theta, weighted, title, at_floor, ...) {
  if (all(is.na(features$posterior))) {
    abort_data("There is nothing to plot: the set was not tested.")
  }
  by_position <- isFALSE(is.unsorted(features$position)) && !is.null(features$position)
  at <- if (by_position) features$position else seq_len(nrow(features))
  value <- features$estimate / if (weighted) features$se else 1
  margin <- stats::qnorm(0.975) * if (weighted) 1 else features$se
  p_value <- features$set_p_value[1]
  informative <- !features$corner[1] && p_value <= 0.05
  size <- if (nrow(features) > 200) 0.6 else 1

  previous <- graphics::par(c("mfrow", "mar", "cex"))
  on.exit(graphics::par(previous))
  graphics::layout(matrix(1:2), heights = c(3, 2))
  graphics::par(mar = c(0.5, 4.5, 3, 3))
  open_plot(list(
    x = range(at), y = range(0, theta, value - margin, value + margin, na.rm = TRUE), type = "n",
    xaxt = "n", xlab = "", ylab = if (weighted) "z-score" else "Estimate",
    main = p_title(title, p_value, at_floor)
  ), ...)
  limits <- graphics::par("usr")[1:2]
  graphics::segments(at, value - margin, at, value + margin, col = plot_colours[["faint"]], lwd = 2)
  graphics::abline(h = c(0, theta), col = plot_colours[c("plain", "fit")], lty = 1:2)
  graphics::mtext(expression(theta), 4, 0.5, at = theta, las = 1, col = plot_colours[["fit"]])
  graphics::points(
    at, value,
    pch = 21, cex = size, col = plot_colours[["plain"]],
    bg = if (informative) posterior_shade(features$posterior) else plot_colours[["faint"]]
  )

  graphics::par(mar = c(4, 4.5, 1.5, 3))
  open_plot(list(
    x = at, y = features$posterior, type = "h", lwd = 3 * size^2, lend = "butt", xlim = limits,
    xaxs = "i", ylim = 0:1, yaxp = c(0, 1, 2), col = discovery_colour(informative),
    xlab = if (by_position) "Position" else "Feature", ylab = "P(associated)"
  ))
  dropped <- at[!is.na(features$dropped)]
  graphics::points(dropped, 0 * dropped, pch = 4, cex = 0.7 * size, col = plot_colours[["plain"]])
  if (!informative) {
    reason <- if (features$corner[1]) "The fit is at the corner" else "The test is not significant"
    graphics::mtext(paste0(reason, ": these single out no feature."), 3, 0.2, cex = 0.8)
  }
}
