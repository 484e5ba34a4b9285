# Writes the names of a few points on a plot, where they cover neither each other nor those points.

# The points come in the order of their importance. One for which there is no room gets no label.
# Places are worked out in inches, as the middles of boxes and half their widths and heights.
label_points <- function(x, y, labels, cex = 0.7) {
  in_inches <- function(x, y, from) {
    rbind(graphics::grconvertX(x, from, "inches"), graphics::grconvertY(y, from, "inches"))
  }
  at <- in_inches(x, y, "user")
  frame <- in_inches(0:1, 0:1, "npc")
  height <- 1.6 * graphics::strheight("M", "inches", cex)
  ways <- expand.grid(across = c(1, -1), up = c(1, 2, 3, 0, -1:-6))
  taken <- list(middles = at, halves = 0 * at + 0.03)
  for (point in seq_along(labels)) {
    half <- c(graphics::strwidth(labels[point], "inches", cex), height) / 2
    middles <- at[, point] + rbind(ways$across * (0.1 + half[1]), ways$up * height)
    is_free <- apply(middles, 2, function(middle) {
      is_clear <- abs(taken$middles - middle) >= taken$halves + half - 1e-6
      all(middle - half >= frame[, 1], middle + half <= frame[, 2] + 0.1, colSums(is_clear) > 0)
    })
    if (!any(is_free)) next
    middle <- middles[, which(is_free)[1]]
    taken <- Map(cbind, taken, list(middle, half + c(0.02, 0)))
    across <- graphics::grconvertX(middle[1] + c(0, -1, 1) * half[1], "inches")
    up <- graphics::grconvertY(middle[2] + c(0, -0.8, 0.8) * half[2], "inches")
    near <- across[2 + (middle[1] < at[1, point])]
    graphics::segments(x[point], y[point], near, up[1], col = plot_colours[["plain"]], lwd = 0.5)
    graphics::rect(across[2], up[2], across[3], up[3], col = "white", border = NA)
    graphics::text(across[1], up[1], labels[point], cex = cex, xpd = NA)
  }
}

# Rings and names those of the `labelled` rows of a table that are among the `rows` drawn at x, y.
label_rows <- function(table, labelled, rows, x, y) {
  at <- stats::na.omit(match(labelled, rows))
  if (length(at) > 0) {
    graphics::points(x[at], y[at], cex = 0.8, lwd = 0.7)
    label_points(x[at], y[at], rownames(table)[rows[at]])
  }
}
