# The Manhattan plot of any table that has positions.

plot_manhattan <- function(x, fdr, ..., labelled = NULL) {
  positions <- site_positions(x, "x")
  rows <- tested_rows(x)
  rows <- rows[positions$known[rows]]
  if (length(rows) == 0) {
    abort_data("There is nothing to plot: no tested row of `x` has a position.")
  }
  rows <- rev(strongest_first(x, rows))
  chromosome <- droplevels(positions$chromosome[rows])
  several <- nlevels(chromosome) > 1
  axis <- genome_axis(chromosome, positions$start[rows])
  along <- if (several) axis$along else positions$start[rows] / 1e6
  height <- minus_log10(x$p_value[rows])
  discovered <- x$p_adjusted[rows] <= fdr
  open_plot(list(
    x = range(along), y = c(0, 1.15 * max(height)), type = "n", xaxt = if (several) "n" else "s",
    main = "Manhattan plot", ylab = expression(-log[10] ~ p),
    xlab = if (several) "Chromosome" else paste("Position on", levels(chromosome), "(Mb)")
  ), ...)
  if (several) {
    labels <- sub("^chr", "", levels(chromosome))
    graphics::axis(1, axis$middles, labels, tick = FALSE, cex.axis = 0.8, gap.axis = 0.25)
  }
  colour <- c(plot_colours[["plain"]], "grey70")[2 - as.integer(chromosome) %% 2]
  colour[discovered] <- plot_colours[["affected"]]
  shown <- visible_points(along, height, discovered)
  graphics::points(
    along[shown], height[shown], pch = p_symbols(x, rows[shown]), cex = 0.6, col = colour[shown]
  )
  count_discoveries(discovered, fdr)
  label_rows(x, labelled %or% utils::head(rev(rows[discovered]), 5), rows, along, height)
}

count_discoveries <- function(discovered, fdr, colour = plot_colours[["affected"]]) {
  graphics::mtext(
    paste(format_count(sum(discovered)), "at FDR", fdr),
    adj = 1, line = 0.3, cex = 0.9 * graphics::par("cex"), col = colour
  )
}

# Lays the chromosomes end to end, each as long as the stretch that its sites cover.
genome_axis <- function(chromosome, position) {
  first <- as.vector(tapply(position, chromosome, min))
  size <- as.vector(tapply(position, chromosome, max)) - first
  gap <- max(sum(size) / 200, 1)
  offset <- cumsum(size + gap) - size
  list(along = position + (offset - first)[chromosome], middles = offset + size / 2)
}
