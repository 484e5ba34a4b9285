# The picture of one site: the controls' values beside the cases', which are coloured by their
# probabilities of being affected.

# `samples` has each sample's `value`, `is_case`, `signed` probability and `stratum`. `about` has
# the `groups`, `min_diff`, `title`, `ylab` and a `note`. A `track` splits the cases into columns.
draw_site <- function(samples, about, track = NULL, ...) {
  columns <- factor(rep(about$groups[2], sum(samples$is_case)))
  if (!is.null(track)) columns <- with_missing_level(track$level)
  samples$column <- replace(rep(1, nrow(samples)), samples$is_case, 1 + as.integer(columns))
  samples <- samples[is.finite(samples$value), ]
  if (nrow(samples) == 0) abort_data("There is nothing to plot: the site has no finite values.")
  count <- 1 + nlevels(columns)
  partner <- if (is.null(track)) own_controls(samples)
  sideways <- spread_sideways(samples$value, samples$column) / if (is.null(partner)) 1 else 2.5
  position <- samples$column + sideways
  open_plot(list(
    x = c(0.5, count + 0.5 + 0.25 * count), y = range(samples$value), type = "n", xaxt = "n",
    xlab = if (is.null(track)) "" else trimws(paste(about$groups[2], "by", track$title)),
    ylab = about$ylab, main = about$title
  ), ...)
  if (!is.null(partner)) {
    kind <- case_kinds(samples$signed)
    cases <- intersect(order(kind != "other"), which(!is.na(partner)))
    graphics::segments(
      position[partner[cases]], samples$value[partner[cases]],
      position[cases], samples$value[cases],
      col = grDevices::adjustcolor(kind_colours()[kind[cases]], 0.55), lwd = 0.8
    )
  }
  if (isTRUE(about$min_diff > 0) && length(unique(samples$stratum)) == 1) {
    middle <- stats::median(samples$value[!samples$is_case])
    limits <- middle + c(-1, 1) * about$min_diff
    graphics::segments(0.5, limits, count + 0.5, limits, lty = 2, col = plot_colours[["plain"]])
  }
  fill <- ifelse(samples$is_case, signed_shade(samples$signed), plot_colours[["faint"]])
  on_top <- order(abs(samples$signed), na.last = FALSE)
  graphics::points(
    position[on_top], samples$value[on_top], pch = 21,
    col = plot_colours[["plain"]], bg = fill[on_top]
  )
  labels <- paste0(c(about$groups[1], levels(columns)), " (", tabulate(samples$column, count), ")")
  label_columns(labels)
  margin_note(about$note)
  shown <- c("1, up" = 1, "0.5" = 0.5, "0" = 0, "0.5" = -0.5, "1, down" = -1)
  graphics::legend(
    "right", names(shown), title = "P(affected)", bty = "n", cex = 0.8, pt.cex = 1, pch = 21,
    col = plot_colours[["plain"]], pt.bg = signed_shade(shown)
  )
}

with_missing_level <- function(level) {
  labels <- replace(as.character(level), is.na(level), "missing")
  factor(labels, union(levels(level), labels))
}

# axis() would leave out the labels that touch, so long ones are broken and shrunk.
label_columns <- function(labels) {
  widest <- function(text) max(graphics::strwidth(text))
  if (widest(labels) > 0.9) labels <- sub(" (\\([0-9]+\\))$", "\n\\1", labels)
  graphics::axis(
    1, seq_along(labels), labels, tick = FALSE, padj = 1, mgp = c(3, 0, 0), gap.axis = 0,
    cex.axis = min(1, 0.9 / widest(labels))
  )
}

# A line under the title, which shrinks to fit its panel.
margin_note <- function(note) {
  if (length(note) > 0) {
    room <- graphics::par("pin")[1] + 1.6 * graphics::par("mai")[4]
    margin_text(note, 3, 0.3, NA, min(0.8, room / graphics::strwidth(note, "inches")))
  }
}

# For each case in a stratum with one control, that control's row. NULL unless most cases have one.
own_controls <- function(samples) {
  controls <- which(!samples$is_case)
  strata <- samples$stratum[controls]
  lone <- controls[!strata %in% strata[duplicated(strata)]]
  partner <- replace(lone[match(samples$stratum, samples$stratum[lone])], controls, NA)
  if (length(lone) > 1 && 2 * length(lone) > length(unique(strata))) partner
}

case_kinds <- function(signed) {
  ifelse((abs(signed) > 0.5) %in% TRUE, ifelse(signed > 0, "up", "down"), "other")
}

kind_colours <- function() {
  c(up = plot_colours[["affected"]], down = plot_colours[["fit"]], other = "grey65")
}

# Offsets that spread points where they are dense. Unlike jitter(), it leaves the seed alone.
spread_sideways <- function(values, group) {
  golden_ratio <- (1 + sqrt(5)) / 2
  stats::ave(values, group, FUN = function(v) {
    scaled <- v / max(abs(v), .Machine$double.xmin)
    density <- if (length(v) > 1) stats::approx(stats::density(scaled), xout = scaled)$y else 1
    width <- 0.7 * sqrt(density / max(density))
    ((rank(v, ties.method = "first") * golden_ratio) %% 1 - 0.5) * width
  })
}
