# Colours for changes, for values and for what is known of the samples.
#
# A scale is a list of `shade(values)`, its `limits`, the `labels` of its two ends and its middle,
# and a `title`.

plot_colours <- c(plain = "grey45", faint = "grey88", affected = "#D55E00", fit = "#0072B2")

# Blue at -1, white at 0 and orange at 1. Missing values are grey.
signed_shade <- function(signed) {
  ramp_shade(signed, c(-1, 1), c(plot_colours[["fit"]], "white", plot_colours[["affected"]]))
}

ramp_shade <- function(values, limits, colours) {
  palette <- grDevices::colorRampPalette(colours)(201)
  step <- round(200 * (c(values) - limits[1]) / (limits[2] - limits[1]))
  replace(palette[1 + pmin(pmax(step, 0), 200)], is.na(step), "grey80")
}

# For changes of up to `limit` either way.
signed_scale <- function(limit, title, labels = format(c(-limit, 0, limit), trim = TRUE)) {
  shade <- function(values) signed_shade(values / limit)
  list(shade = shade, limits = c(-limit, limit), labels = labels, title = title)
}

probability_scale <- function() signed_scale(1, "P(affected)", c("1, down", "0", "1, up"))

are_proportions <- function(values) all(values >= 0 & values <= 1, na.rm = TRUE)

# For the values themselves. It is no signed scale, so that a high value is not read as a rise.
value_scale <- function(values, title = "Value") {
  limits <- c(0, 1)
  if (!are_proportions(values)) {
    inner <- stats::quantile(values[is.finite(values)], c(0.01, 0.99), names = FALSE)
    limits <- range(pretty(c(inner, if (anyNA(inner)) limits), min.n = 2), na.rm = TRUE)
  }
  shade <- function(values) ramp_shade(values, limits, grDevices::hcl.colors(9, "viridis"))
  labels <- format(c(limits[1], mean(limits), limits[2]), trim = TRUE, drop0trailing = TRUE)
  list(shade = shade, limits = limits, labels = labels, title = title)
}

# None of these is the orange or the blue of a change.
label_colours <- c(
  "#009E73", "#CC79A7", "#F0E442", "black", "#7F3C8D", "#A6D854", "#8C510A", "#80CDC1", "#FBB4AE",
  "#67001F", "#BEBADA", "grey55"
)

# One track for each column of a data frame: each sample's `level` and `colours`, the `key` to them
# and a `title`. Tracks take different colours for as long as there are any.
sample_tracks <- function(variables) {
  used <- c(labels = 0, numbers = 0)
  unname(Map(function(values, title) {
    level <- sample_levels(values)
    count <- nlevels(level)
    if (is.ordered(level) && is.numeric(values)) {
      hue <- c("Greens 3", "Purples 3", "RdPu")[used[["numbers"]] %% 3 + 1]
      palette <- grDevices::hcl.colors(count + 2, hue, rev = TRUE)[seq_len(count) + 2]
      used[["numbers"]] <<- used[["numbers"]] + 1
    } else {
      palette <- label_colours[(used[["labels"]] + seq_len(count) - 1) %% length(label_colours) + 1]
      used[["labels"]] <<- used[["labels"]] + count
    }
    key <- stats::setNames(palette, levels(level))
    if (anyNA(level)) key <- c(key, missing = plot_colours[["faint"]])
    colours <- replace(palette[as.integer(level)], is.na(level), plot_colours[["faint"]])
    list(level = level, colours = colours, key = key, title = title)
  }, variables, names(variables)))
}

# A factor of at most `most` levels. Numbers go in quarters, and rare labels together.
sample_levels <- function(values, most = 8) {
  values[is_blank(values)] <- NA
  if (!is.factor(values) && !is.character(values) && length(unique(values)) > 6) {
    ranks <- rank(values, "keep", "min")
    quarter <- ceiling(4 * ranks / sum(!is.na(ranks)))
    span <- function(part) {
      paste(unique(format(range(part), digits = 3, trim = TRUE)), collapse = " to ")
    }
    return(factor(quarter, labels = vapply(split(values, quarter), span, ""), ordered = TRUE))
  }
  values <- factor(values)
  if (nlevels(values) > most) {
    common <- names(sort(-table(values)))[seq_len(most - 1)]
    levels(values) <- c(as.list(stats::setNames(nm = common)), list(
      others = setdiff(levels(values), common)
    ))
  }
  values
}
