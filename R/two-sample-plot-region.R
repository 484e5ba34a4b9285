# The picture of one set: each case's values along its sites, against the controls' band.

# `levels` has the sites in rows, and `samples` and `about` are as for draw_site(). `positions` may
# be NULL. A `track` gives each of its levels a panel, and the caller makes room for them.
draw_region <- function(levels, positions, samples, about, track = NULL, ...) {
  # Positions fall back where a set goes on to another chromosome.
  is_placed <- !is.null(positions) && isFALSE(is.unsorted(positions))
  along <- if (is_placed) positions else seq_len(nrow(levels))
  span <- range(levels, finite = TRUE)
  controls <- levels[, !samples$is_case, drop = FALSE]
  cases <- which(samples$is_case)
  panels <- if (is.null(track)) list(cases) else split(cases, with_missing_level(track$level))
  for (panel in seq_along(panels)) {
    open_plot(list(
      x = range(along), y = span + c(0, 0.15 * diff(span)), type = "n", xaxt = "n", yaxt = "n",
      main = about$title, xlab = if (is_placed) "Position" else "Site of the set", ylab = about$ylab
    ), ...)
    ticks <- unique(round(graphics::axTicks(1)))
    graphics::axis(1, ticks, format_count(ticks), cex.axis = 0.85)
    # The room for the key is no part of the scale.
    ticks <- graphics::axTicks(2)
    graphics::axis(2, ticks[ticks < 1 + 1e-9 | !are_proportions(levels)], las = 1)
    graphics::rug(along, 0.015, col = plot_colours[["plain"]], quiet = TRUE)
    level <- sub("^: ", "", paste0(track$title, ": ", names(panels)[panel]))
    margin_note(if (is.null(track)) about$note else level)
    shown <- panels[[panel]]
    draw_profiles(along, controls, levels[, shown, drop = FALSE], samples$signed[shown])
  }
}

draw_profiles <- function(along, controls, cases, signed) {
  colours <- c(band = "#B9DFD0", replace(kind_colours(), "other", "#73737340"))
  band <- apply(controls, 1, stats::quantile, c(0.05, 0.95), na.rm = TRUE, names = FALSE)
  graphics::polygon(
    c(along, rev(along)), c(band[1, ], rev(band[2, ])),
    col = colours[["band"]], border = colours[["band"]], lwd = if (length(along) > 1) 1 else 20
  )
  kind <- case_kinds(signed)
  for (case in order(kind != "other")) {
    seen <- is.finite(cases[, case])
    graphics::lines(
      along[seen], cases[seen, case], type = if (sum(seen) > 1) "l" else "p", pch = 16,
      col = colours[[kind[case]]], lwd = if (kind[case] == "other") 1 else 1.2
    )
  }
  counts <- table(factor(kind, c("up", "down", "other")))
  labels <- c(paste(counts, c("up", "down", "not affected")), "90% of controls")
  labels <- stats::setNames(labels, c(names(counts), "band"))[c(counts > 0, TRUE)]
  key <- function(...) {
    graphics::legend(
      "top", labels, col = colours[names(labels)], lwd = ifelse(names(labels) == "band", 8, 1.5),
      ncol = min(length(labels), if (graphics::par("pin")[1] < 4) 2 else 4),
      bty = "n", seg.len = 1.2, ...
    )
  }
  key(cex = min(0.8, diff(graphics::par("usr")[1:2]) / key(plot = FALSE)$rect$w))
}
