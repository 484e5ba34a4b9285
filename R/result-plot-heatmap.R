# A heatmap of sites by samples, with tracks and bars along its top and keys at its right.

# The rows' order in Ward's tree, with the heavier branch first at each fork.
cluster_order <- function(values, weights) {
  if (nrow(values) < 2) {
    return(seq_len(nrow(values)))
  }
  merges <- stats::hclust(stats::dist(values), "ward.D2")$merge
  branches <- vector("list", nrow(merges))
  for (fork in seq_along(branches)) {
    pair <- lapply(merges[fork, ], function(node) if (node < 0) -node else branches[[node]])
    branches[[fork]] <- unlist(pair[order(-vapply(pair, function(rows) mean(weights[rows]), 0))])
  }
  branches[[length(branches)]]
}

# Draws `values` in their order and in the colours of `scale`.
#
# `blocks` has a label for each column and then for each row. Each run of equal labels stands apart
# from the next, and is titled with its label. `tracks` are from sample_tracks(). `bars` is a
# function(left, bottom, top) that draws above the columns that start at `left`.
draw_heatmap <- function(values, scale, blocks, tracks = list(), bars = NULL, ...) {
  counts <- rev(dim(values))
  runs <- Map(function(labels, count) rle(rep_len(as.character(labels), count)), blocks, counts)
  starts <- lapply(runs, function(run) {
    gap <- 0.012 * sum(run$lengths)
    seq_len(sum(run$lengths)) - 1 + gap * rep(seq_along(run$lengths) - 1, run$lengths)
  })
  size <- vapply(starts, max, 0) + 1
  above <- track_inches * length(tracks) + if (is.null(bars)) 0 else 0.12 * graphics::par("fin")[2]
  room <- heatmap_room(values, scale, tracks, above, !is.null(bars))
  previous <- graphics::par(mar = room$margins)
  on.exit(graphics::par(previous))
  height <- graphics::par("pin")[2]
  per_inch <- size[2] / max(height - above, 0.4 * height)
  shrink <- min(0.6 * height / above, 1)
  open_plot(list(
    x = c(0, size[1]), y = c(0, size[2] + per_inch * shrink * above), type = "n", axes = FALSE,
    xaxs = "i", yaxs = "i", xlab = "", ylab = ""
  ), ...)

  left <- starts[[1]]
  bottom <- size[2] - 1 - starts[[2]]
  block_of <- lapply(runs, function(run) rep(seq_along(run$lengths), run$lengths))
  colours <- matrix(scale$shade(values), nrow(values))
  for (columns in split(seq_along(left), block_of[[1]])) {
    for (rows in split(seq_along(bottom), block_of[[2]])) {
      draw_cells(colours[rows, columns, drop = FALSE], left[columns], bottom[rows])
    }
  }
  base <- size[2]
  for (track in rev(tracks)) {
    ends <- base + per_inch * shrink * track_inches * c(0.2, 1)
    graphics::rect(
      left, ends[1], left + 1, ends[2], col = track$colours, border = track$colours, lwd = 0.3
    )
    margin_text(track$title, 2, 0.2, mean(ends), 0.7, las = 1)
    base <- ends[2]
  }
  if (!is.null(bars)) bars(left, base + 0.06 * per_inch, graphics::par("usr")[4])
  for (side in 1:2) {
    middles <- list(left, bottom)[[side]] + 0.5
    text <- room$labels[[side]]
    if (!is.null(text)) margin_text(text, side, 0.2, middles, room$sizes[side], las = 2)
    at <- vapply(split(middles, block_of[[side]]), mean, 0)
    margin_text(runs[[side]]$values, side, graphics::par("mar")[side] - 1.5, at, 0.9, las = 0)
  }
  draw_keys(scale, tracks, anyNA(values))
}

track_inches <- 0.16

# Unlike other text, mtext() ignores how small a panel is.
margin_text <- function(text, side, line, at, cex, ...) {
  graphics::mtext(text, side, line, at = at, cex = cex * graphics::par("cex"), ...)
}

# The `margins` in lines, and the columns' and rows' `labels` with their `sizes`. Labels shrink to
# fit, and are left out once they could not be read.
heatmap_room <- function(values, scale, tracks, above, has_bars) {
  figure <- graphics::par("fin")
  line <- graphics::par("cin")[2] * graphics::par("cex")
  width <- function(text, cex) {
    min(max(0, graphics::strwidth(text, "inches", cex)), 0.2 * figure[1], 0.3 * figure[2])
  }
  titles <- vapply(tracks, `[[`, "", "title")
  keys <- c(scale$labels, unlist(lapply(tracks, function(track) names(track$key))))
  right <- line + max(1.5 * line + width(keys, 0.8), width(c(scale$title, titles), 0.8))
  inches <- figure - c(right + 5 * line, above + 8 * line)
  sizes <- pmin(0.8, 1.15 * inches / rev(dim(values)) / line)
  labels <- list(if (sizes[1] > 0.35) colnames(values), if (sizes[2] > 0.35) rownames(values))
  left <- max(2.2 * line + width(labels[[2]], sizes[2]), line + width(titles, 0.7))
  if (has_bars) left <- max(left, 4 * line)
  list(
    margins = c(2.2 * line + width(labels[[1]], sizes[1]), left, 3 * line, right) / line,
    labels = labels, sizes = sizes
  )
}

# One block of cells, with a frame. Very many would make a PDF file huge, and go in as an image.
draw_cells <- function(colours, left, bottom) {
  box <- c(min(left), min(bottom), max(left) + 1, max(bottom) + 1)
  if (length(colours) > 5e4) {
    graphics::rasterImage(colours, box[1], box[2], box[3], box[4], interpolate = FALSE)
  } else {
    x <- left[col(colours)]
    y <- bottom[row(colours)]
    graphics::rect(x, y, x + 1, y + 1, col = colours, border = colours, lwd = 0.3)
  }
  graphics::rect(box[1], box[2], box[3], box[4], border = plot_colours[["plain"]], xpd = NA)
}

# The scale's colour bar and then each track's key, one below the other and shrunk to fit.
draw_keys <- function(scale, tracks, has_missing) {
  bar_lines <- 5
  keys <- c(if (has_missing) list(list(key = c(missing = scale$shade(NA)))), tracks)
  lines <- bar_lines + 1 + sum(vapply(keys, function(key) length(key$key) + 1.7, 0))
  line <- graphics::par("cin")[2] * graphics::par("cex")
  cex <- min(0.8, graphics::par("pin")[2] / lines / line)
  inch <- diff(graphics::par("usr"))[c(1, 3)] / graphics::par("pin")
  unit <- inch * cex * line
  x <- graphics::par("usr")[2] + unit[1] * c(0.8, 1.5, 1.8)
  y <- graphics::par("usr")[4] - 0.5 * unit[2]
  write <- function(x, y, text) graphics::text(x, y, text, adj = c(0, 0.5), cex = cex, xpd = NA)
  boxes <- function(bottom, top, ...) graphics::rect(x[1], bottom, x[2], top, xpd = NA, ...)

  write(x[1], y, scale$title)
  steps <- y - unit[2] * seq(bar_lines, 1, length.out = 42)
  shades <- scale$shade(seq(scale$limits[1], scale$limits[2], length.out = 41))
  boxes(steps[-42], steps[-1], col = shades, border = shades, lwd = 0.3)
  boxes(steps[1], steps[42], border = plot_colours[["plain"]])
  write(x[3], c(steps[1], mean(steps), steps[42]), scale$labels)
  y <- steps[1]
  for (key in keys) {
    y <- y - unit[2] * if (is.null(key$title)) 0.3 else 1.7
    if (!is.null(key$title)) write(x[1], y, key$title)
    rows <- y - unit[2] * seq_along(key$key)
    half <- 0.35 * unit[2]
    boxes(rows - half, rows + half, col = key$key, border = plot_colours[["plain"]])
    write(x[3], rows, names(key$key))
    y <- min(y, rows)
  }
}
