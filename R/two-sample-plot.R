#' Plot two-sample tests
#'
#' One site: both groups' values, with each case shaded by its probability of being affected. Many
#' sites: a QQ plot with the inflation factor, and each site's mean difference against its ratio
#' of spreads; and where the sites have positions (see [as_granges()]), a Manhattan plot.
#'
#' @param x A result of [subset_test()], [plemt()] or [emtest_ls()].
#' @param which The panels to draw, of `"manhattan"`, `"qq"`, `"effects"` and `"volcano"`, which is
#'   the p-values against the mean differences. By default the first three, as the table allows.
#' @param fdr The false discovery rate at which sites are coloured.
#' @param ... Graphical parameters, such as `main`.
#' @return `x`, invisibly.
#' @seealso [plot_affected()] for the affected cases at many sites.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300)
#' results <- plemt(study$betas, group = study$samples$group)
#' plot(results)
#' plot(results, which = "volcano")
#' plot(plemt(study$betas[rownames(summary(results)$top)[1], ], group = study$samples$group))
#' @export
plot.tiltmix_two_sample_test <- function(x, ...) {
  samples <- if (is.null(x$samples$probability)) with_probabilities(x) else x$samples
  samples <- samples[is.finite(samples$adjusted), ]
  if (nrow(samples) == 0) abort_data("There is nothing to plot: the site has no finite values.")
  position <- 1 + samples$is_case + spread_sideways(samples$adjusted, samples$is_case)
  open_plot(list(
    x = position, y = samples$adjusted, xlim = c(0.5, 3.1), xaxt = "n", xlab = "",
    ylab = if (length(x$covariates) > 0) "Value adjusted for covariates" else "Value",
    main = p_title(names(x$statistic), x$p.value, x$p_at_floor), pch = 21,
    col = plot_colours[["plain"]],
    bg = ifelse(samples$is_case, posterior_shade(samples$probability), plot_colours[["faint"]])
  ), ...)
  graphics::axis(1, 1:2, paste0(x$groups, " (", c(x$n_control, x$n_case), ")"), tick = FALSE)
  graphics::mtext(c(share_note(x), "")[1], line = 0.3, cex = 0.8 * graphics::par("cex"))
  levels <- c(1, 0.5, 0)
  graphics::legend(
    "topright", format(levels), title = "P(affected)", bty = "n",
    pch = 21, col = plot_colours[["plain"]], pt.bg = posterior_shade(levels)
  )
  invisible(x)
}

# The samples of a result from release 0.1.0, which kept neither their strata nor these columns.
with_probabilities <- function(x) {
  samples <- data.frame(x$samples, adjusted = x$samples$value, probability = NA)
  if (x$status %in% c("ok", "separated") && !any(grepl("^compared within", attr(x, "notes")))) {
    design <- two_sample_design(list(is_case = samples$is_case))
    samples$probability[samples$is_case] <- abs(describe_rows(list(rbind(samples$value)), 1, design, 1L)$signed)
  }
  samples
}

# Offsets that spread points where they are dense. Unlike jitter(), it leaves the seed alone.
spread_sideways <- function(values, group) {
  golden_ratio <- (1 + sqrt(5)) / 2
  stats::ave(values, group, FUN = function(v) {
    scaled <- v / max(abs(v), .Machine$double.xmin)
    density <- if (length(v) > 1) stats::approx(stats::density(scaled), xout = scaled)$y else 1
    0.7 * ((rank(v, ties.method = "first") * golden_ratio) %% 1 - 0.5) * density / max(density)
  })
}

#' @rdname plot.tiltmix_two_sample_test
#' @export
plot.tiltmix_two_sample_table <- function(x, which = NULL, fdr = 0.05, ...) {
  panels <- list(
    manhattan = plot_manhattan, qq = plot_qq, effects = plot_effects, volcano = plot_volcano
  )
  plot_panels(x, panels, c("qq", "effects"), which, fdr, ...)
  invisible(x)
}

plot_effects <- function(x, fdr, ...) {
  if (!all(c("mean_diff", "sd_ratio") %in% names(x))) {
    abort("`x` has lost `mean_diff` or `sd_ratio`; only `which = \"qq\"` can be drawn.")
  }
  rows <- tested_rows(x)
  rows <- rows[is.finite(x$mean_diff[rows]) & is.finite(log(x$sd_ratio[rows]))]
  rows <- rev(strongest_first(x, rows))
  discovered <- x$p_adjusted[rows] <= fdr
  difference <- x$mean_diff[rows]
  ratio <- x$sd_ratio[rows]
  shown <- if (length(rows) > 0) visible_points(difference, log(ratio), discovered)
  open_plot(list(
    x = range(0, difference), y = range(1, ratio), type = "n", log = "y", main = "Effects",
    xlab = "Mean difference (case - control)", ylab = "SD ratio (case / control)", yaxt = "n"
  ), ...)
  ticks <- graphics::axTicks(2)
  graphics::axis(2, ticks, formatC(ticks, 3, 1, "g"), las = 1)
  graphics::abline(h = 1, v = 0, col = plot_colours[["faint"]])
  graphics::points(
    difference[shown], ratio[shown],
    pch = 16, cex = 0.6, col = discovery_colour(discovered[shown])
  )
}

plot_volcano <- function(x, fdr, ...) {
  if (!"mean_diff" %in% names(x)) abort("`x` has lost `mean_diff`, which a volcano plot shows.")
  rows <- tested_rows(x)
  rows <- rows[is.finite(x$mean_diff[rows])]
  rows <- rev(strongest_first(x, rows))
  discovered <- x$p_adjusted[rows] <= fdr
  difference <- x$mean_diff[rows]
  height <- minus_log10(x$p_value[rows])
  shown <- if (length(rows) > 0) visible_points(difference, height, discovered)
  open_plot(list(
    x = c(-1, 1) * max(0, abs(difference)), y = c(0, max(0, height)), type = "n",
    main = "Volcano plot", xlab = "Mean difference (case - control)",
    ylab = expression(-log[10] ~ p)
  ), ...)
  graphics::abline(v = 0, col = plot_colours[["faint"]])
  graphics::points(
    difference[shown], height[shown],
    pch = 16, cex = 0.6, col = discovery_colour(discovered[shown])
  )
  count_discoveries(discovered, fdr)
}
