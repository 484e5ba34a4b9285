# What all plots share, and the QQ plot of any table.

# Opens a plot with `defaults`, which the user's graphical parameters in `...` override.
open_plot <- function(defaults, ...) {
  settings <- utils::modifyList(c(list(las = 1, bty = "l"), defaults), list(...))
  do.call(graphics::plot, settings, quote = TRUE)
}

# Sets `count` panels side by side, and returns the settings for par() to restore.
use_panels <- function(count) {
  if (count > 1) graphics::par(mfrow = c(1, count)) else list()
}

# Draws a table's `panels` that `which` names: by default the `usual` ones, after a Manhattan plot
# if there are positions.
plot_panels <- function(x, panels, usual, which, fdr, ...) {
  x <- with_named_positions(settled_table(x))
  if (is.null(which)) {
    placed <- has_positions(x) && any(site_positions(x, "x")$known & !is.na(x$p_value))
    which <- c(if (placed) "manhattan", usual)
  }
  which <- unique(vapply(which, check_choice, "", choices = names(panels), name = "which"))
  fdr <- check_number(fdr, above = 0, max = 1)
  previous <- use_panels(length(which))
  on.exit(graphics::par(previous))
  if (length(which) > 2 && "manhattan" %in% which) {
    which <- intersect(names(panels), which)
    graphics::layout(rbind(1, 2:length(which)))
  }
  for (panel in panels[which]) panel(x, fdr, ...)
}

p_title <- function(title, p, at_floor = FALSE) {
  paste0(title, if (isTRUE(at_floor)) ", p < " else ", p = ", signif(p, 2))
}

# White at probability 0, the colour of affected points at 1.
posterior_shade <- function(posterior) {
  ramp <- grDevices::colorRamp(c("white", plot_colours[["affected"]]))
  grDevices::rgb(ramp(replace(posterior, is.na(posterior), 0)), maxColorValue = 255)
}

discovery_colour <- function(discovered) plot_colours[ifelse(discovered, "affected", "plain")]

# A p-value at its floor is a triangle, since its true place is higher.
p_symbols <- function(x, rows) 16 + (x[["p_at_floor"]][rows] %or% FALSE) %in% TRUE

# One point of those that fall on the same spot, so that a whole array draws quickly.
visible_points <- function(x, y, kind = FALSE, cells = 600) {
  cell <- function(v) round(cells * (v - min(v)) / max(diff(range(v)), .Machine$double.xmin))
  which(!duplicated((cell(x) * (cells + 1) + cell(y)) * 2 + kind))
}

minus_log10 <- function(p) -log10(pmax(p, .Machine$double.xmin))

tested_rows <- function(x) {
  tested <- which(!is.na(x$p_value))
  if (length(tested) == 0) abort_data("There is nothing to plot: no row of `x` has a p-value.")
  tested
}

#' @rdname tiltmix_table
#' @export
plot.tiltmix_table <- function(x, fdr = 0.05, ...) {
  plot_qq(x, check_number(fdr, above = 0, max = 1), ...)
  invisible(x)
}

expected_heights <- function(n) minus_log10((seq_len(n) - 0.5) / n)

open_qq <- function(right_end, top_end, default_title, ...) {
  open_plot(list(
    x = c(0, right_end), y = c(0, top_end), type = "n", main = default_title,
    xlab = expression(Expected ~ -log[10] ~ p), ylab = expression(Observed ~ -log[10] ~ p)
  ), ...)
}

plot_qq <- function(x, fdr, ..., labelled = NULL) {
  rows <- tested_rows(x)
  rows <- rows[order(x$p_value[rows])]
  n <- length(rows)
  expected <- expected_heights(n)
  observed <- minus_log10(x$p_value[rows])
  discovered <- x$p_adjusted[rows] <= fdr
  shown <- visible_points(expected, observed, discovered)
  # With signal at most sites the points climb into the legend's corner, so they leave it room.
  top <- max(expected, observed, 1.25 * observed[expected < 0.7 * max(expected)])
  open_qq(max(expected), top, "QQ plot", ...)
  ranks <- unique(round(n^seq(0, 1, length.out = 100)))
  band <- function(level) minus_log10(stats::qbeta(level, ranks, n + 1 - ranks))
  graphics::polygon(
    expected[c(ranks, rev(ranks))], c(band(0.025), rev(band(0.975))),
    col = plot_colours[["faint"]], border = NA
  )
  graphics::abline(0, 1, col = plot_colours[["plain"]])
  graphics::points(
    expected[shown], observed[shown],
    pch = p_symbols(x, rows[shown]), cex = 0.6, col = discovery_colour(discovered[shown])
  )
  graphics::legend(
    "topleft", bty = "n", pch = c(NA, 16, 15), col = c(NA, plot_colours[c("affected", "faint")]),
    legend = c(
      sprintf("inflation factor %.2f", inflation_factor(x$p_value)),
      paste(format_count(sum(discovered)), "at FDR", fdr),
      "95% band under the null"
    )
  )
  label_rows(x, labelled, rows, expected, observed)
}
