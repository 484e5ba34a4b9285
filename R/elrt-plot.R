#' Plot a test for litters
#'
#' Draws three panels:
#'
#' * `"distributions"`: the trait's estimated cumulative distribution in non-carriers and in
#'   carriers, with pointwise confidence bands. The gap between the curves is the allele's effect.
#' * `"marginal"`: a check of the fit. The model expects a quarter of all animals to be carriers,
#'   and its curve for all animals should follow that of the data.
#' * `"founders"`: each founder's probability of carrying the allele.
#'
#' @param x One trait's result from [elrt_tilt()] or [elrt_negbin()].
#' @param which The panels to draw.
#' @param compare Another fit to the same data. Its curves are dashed, and the founders' panel sets
#'   one fit's probabilities against the other's; `xlim` and `ylim` then enlarge a corner.
#' @param ... Graphical parameters, such as `main`.
#' @return `x`, invisibly.
#' @examples
#' fit <- elrt_tilt(count ~ litter, data = tumour_counts, p_method = "asymptotic")
#' plot(fit)
#' parametric <- elrt_negbin(count ~ litter, data = tumour_counts, p_method = "asymptotic")
#' plot(fit, "founders", compare = parametric)
#' @export
plot.tiltmix_litter_test <- function(x, which = c("distributions", "marginal", "founders"),
                                     compare = NULL, ...) {
  panels <- list(
    distributions = plot_components, marginal = plot_marginal_fit,
    founders = if (is.null(compare)) plot_founders else plot_founder_agreement
  )
  which <- vapply(which, check_choice, "", choices = names(panels), name = "which")
  if (is.na(x$statistic)) abort_data("There is nothing to plot: the trait was not tested.")
  comparable <- inherits(compare, "tiltmix_litter_test") && identical(compare$animals, x$animals)
  if (!is.null(compare) && !comparable) {
    abort("`compare` must be a result of `elrt_tilt()` or `elrt_negbin()` for the data of `x`.")
  }
  previous <- use_panels(length(which))
  on.exit(graphics::par(previous))
  for (panel in panels[which]) panel(c(list(x), if (comparable) list(compare)), ...)
  invisible(x)
}

model_names <- function(fits) {
  names <- c(linear = "exponential tilt", log = "tilt in log x", negbin = "negative binomial")
  unname(names[vapply(fits, `[[`, "", "model")])
}

# The corners of a distribution function's graph, from 0.
staircase <- function(values, heights) {
  list(x = rep(values, each = 2), y = utils::head(c(0, rep(heights, each = 2)), -1))
}

open_cdf_plot <- function(fit, main, ...) {
  open_plot(list(
    x = range(fit$cdf$value), y = 0:1, type = "n", main = main,
    xlab = "Value", ylab = "Cumulative probability"
  ), ...)
}

plot_components <- function(fits, ...) {
  cdf <- fits[[1]]$cdf
  open_cdf_plot(fits[[1]], "Fitted distributions", ...)
  colours <- c(noncarrier = plot_colours[["fit"]], carrier = plot_colours[["affected"]])
  for (side in names(colours)[!anyNA(cdf)]) {
    limits <- lapply(cdf[paste0(side, c("_lower", "_upper"))], staircase, values = cdf$value)
    graphics::polygon(
      c(limits[[1]]$x, rev(limits[[2]]$x)), c(limits[[1]]$y, rev(limits[[2]]$y)),
      col = grDevices::adjustcolor(colours[[side]], 0.2), border = NA
    )
  }
  for (index in seq_along(fits)) {
    for (side in names(colours)) {
      curve <- staircase(fits[[index]]$cdf$value, fits[[index]]$cdf[[side]])
      graphics::lines(curve, col = colours[[side]], lty = c("solid", "22")[index], lwd = 1.5)
    }
  }
  models <- if (length(fits) > 1) model_names(fits)
  graphics::legend(
    "bottomright", c("non-carriers", "carriers", models), bty = "n", lwd = 1.5,
    col = c(colours, rep(plot_colours[["plain"]], 2)), lty = c("solid", "solid", "solid", "22")
  )
}

plot_marginal_fit <- function(fits, ...) {
  animals <- fits[[1]]$animals
  observed <- sort(animals$value[!is.na(animals$litter)])
  open_cdf_plot(fits[[1]], "Marginal fit", ...)
  empirical <- staircase(observed, seq_along(observed) / length(observed))
  graphics::lines(empirical, col = "grey75", lwd = 4)
  colours <- c(plot_colours[["fit"]], "black")
  for (index in seq_along(fits)) {
    cdf <- fits[[index]]$cdf
    curve <- staircase(cdf$value, 0.75 * cdf$noncarrier + 0.25 * cdf$carrier)
    graphics::lines(curve, col = colours[index], lty = c("solid", "22")[index], lwd = 1.5)
  }
  graphics::legend(
    "bottomright", c("data", model_names(fits)), bty = "n",
    col = c("grey75", colours), lty = c("solid", "solid", "22"), lwd = c(4, 1.5, 1.5)
  )
}

plot_founders <- function(fits, ...) {
  posterior <- sort(fits[[1]]$posterior)
  named <- length(posterior) <= 40
  open_plot(list(
    x = seq_along(posterior), y = unname(posterior), ylim = 0:1, main = "Founders",
    xlab = if (named) "Litter" else "Litters in order", ylab = "P(carrier)",
    xaxt = if (named) "n" else "s",
    pch = 21, col = plot_colours[["plain"]], bg = posterior_shade(posterior)
  ), ...)
  graphics::abline(h = 0.5, col = plot_colours[["plain"]], lty = 3)
  if (named) graphics::axis(1, seq_along(posterior), names(posterior), las = 2, cex.axis = 0.75)
}

plot_founder_agreement <- function(fits, ...) {
  labels <- paste0("P(carrier), ", model_names(fits))
  open_plot(list(
    x = unname(fits[[2]]$posterior), y = unname(fits[[1]]$posterior), xlim = 0:1, ylim = 0:1,
    main = "Founders", xlab = labels[2], ylab = labels[1],
    pch = 21, col = plot_colours[["plain"]], bg = posterior_shade(fits[[1]]$posterior)
  ), ...)
  graphics::abline(0, 1, col = plot_colours[["plain"]], lty = 3)
}
