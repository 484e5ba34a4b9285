# Writes the names of a few points on a plot, where they cover neither each other nor those points.

# The points come in the order of their importance. One for which there is no room gets no label.
label_points <- function(x, y, labels, cex = 0.7) {
  if (length(labels) == 0) {
    return()
  }
  at <- cbind(graphics::grconvertX(x, to = "inches"), graphics::grconvertY(y, to = "inches"))
  frame <- cbind(graphics::grconvertX(0:1, "npc", "inches"), graphics::grconvertY(0:1, "npc", "inches"))
  height <- 1.6 * graphics::strheight("M", "inches", cex)
  ways <- expand.grid(across = c(1, -1), up = c(1, 2, 3, 0, -1:-6))
  # Each row is the middle of a box, and half its width and height.
  taken <- cbind(at, 0.03, 0.03)
  for (point in seq_along(labels)) {
    half <- c(graphics::strwidth(labels[point], "inches", cex), height) / 2
    step <- cbind(ways$across * ifelse(ways$up == 0, 0.06, 0.12), ways$up * height)
    starts <- step + rep(at[point, ], each = nrow(ways))
    middles <- starts + cbind(ways$across * half[1], 0)
    is_free <- apply(middles, 1, function(middle) {
      is_clear <- abs(t(taken[, 1:2, drop = FALSE]) - middle) >= t(taken[, 3:4, drop = FALSE]) + half - 1e-6
      all(middle - half >= frame[1, ], middle + half <= frame[2, ] + 0.1, colSums(is_clear) > 0)
    })
    way <- which(is_free)[1]
    if (is.na(way)) next
    taken <- rbind(taken, c(middles[way, ], half + c(0.02, 0)))
    across <- graphics::grconvertX(c(starts[way, 1], middles[way, 1] + c(0, -1, 1) * half[1]), "inches")
    up <- graphics::grconvertY(starts[way, 2] + c(0, -0.8, 0.8) * half[2], "inches")
    graphics::segments(x[point], y[point], across[1], up[1], col = plot_colours[["plain"]], lwd = 0.5)
    graphics::rect(across[3], up[2], across[4], up[3], col = "white", border = NA)
    graphics::text(across[2], up[1], labels[point], cex = cex, xpd = NA)
  }
}

# Rings and names those of the `labelled` rows of a table that are among the `rows` drawn at x, y.
label_rows <- function(table, labelled, rows, x, y) {
  at <- stats::na.omit(match(labelled, rows))
  if (length(at) > 0) graphics::points(x[at], y[at], cex = 0.8, lwd = 0.7)
  label_points(x[at], y[at], rownames(table)[rows[at]])
}
