#' Plot two-sample tests
#'
#' One site: both groups' values, with matched pairs joined. Cases are orange if they went up and
#' blue if they went down, the deeper the more likely they are to be affected. Dashed lines mark
#' `min_diff`.
#'
#' Many sites: a QQ plot, and each site's mean difference against its ratio of spreads. Where the
#' sites have positions (see [as_granges()]), there is a Manhattan plot too. A triangle is a p-value
#' at its floor.
#'
#' @param x A result of [subset_test()], [plemt()] or [emtest_ls()].
#' @param which The panels to draw, of `"manhattan"`, `"qq"`, `"effects"` and `"volcano"`, which is
#'   the p-values against `affected_diff`. By default the first three, as the table allows.
#' @param fdr The false discovery rate at which sites are coloured.
#' @param sites The names or numbers of rows to label in every panel. By default the Manhattan plot
#'   labels the best five discoveries.
#' @param ... Graphical parameters, such as `main`.
#' @return `x`, invisibly.
#' @seealso [plot_affected()] for the values and the affected cases at any rows of a table.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300)
#' results <- plemt(study$betas, group = study$samples$group)
#' plot(results)
#' plot(results, which = "volcano")
#' best <- rownames(summary(results)$top)[1]
#' plot(plemt(study$betas[best, ], group = study$samples$group))
#' @export
plot.tiltmix_two_sample_test <- function(x, ...) {
  samples <- if (is.null(x$samples$probability)) with_probabilities(x) else x$samples
  samples$value <- samples$adjusted
  # Before release 0.4.0 neither sides nor strata were kept.
  sides <- sign(samples$value - stats::median(samples$value[!samples$is_case], na.rm = TRUE))
  samples$signed <- samples$signed %or% (sides * samples$probability)
  samples$stratum <- samples$stratum %or% 1
  draw_site(samples, list(
    groups = x$groups, min_diff = x[["min_diff"]], note = share_note(x),
    title = p_title(x[["site"]] %or% names(x$statistic), x$p.value, x$p_at_floor),
    ylab = if (length(x$covariates) > 0) "Value adjusted for covariates" else "Value"
  ), NULL, ...)
  invisible(x)
}

# The samples of a result from release 0.1.0, which kept neither their strata nor these columns.
with_probabilities <- function(x) {
  samples <- data.frame(x$samples, adjusted = x$samples$value, probability = NA)
  if (x$status %in% c("ok", "separated") && !any(grepl("^compared within", attr(x, "notes")))) {
    design <- two_sample_design(list(is_case = samples$is_case))
    fit <- describe_rows(list(rbind(samples$value)), 1, design, 1L)
    samples$probability[samples$is_case] <- abs(fit$signed)
  }
  samples
}

#' @rdname plot.tiltmix_two_sample_test
#' @export
plot.tiltmix_two_sample_table <- function(x, which = NULL, fdr = 0.05, ..., sites = NULL) {
  panels <- list(
    manhattan = plot_manhattan, qq = plot_qq, effects = plot_effects, volcano = plot_volcano
  )
  labelled <- if (!is.null(sites)) chosen_rows(sites, x, table = "x")
  if (length(labelled) > 100) {
    abort("`sites` can label 100 rows at most. To plot only some rows, use `plot(x[rows, ])`.")
  }
  plot_panels(x, panels, c("qq", "effects"), which, fdr, ..., labelled = labelled)
  invisible(x)
}

plot_effects <- function(x, fdr, ..., labelled = NULL) {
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
  label_rows(x, labelled, rows, difference, ratio)
}

# Tables from before release 0.4.0 have only the mean difference.
plot_volcano <- function(x, fdr, ..., labelled = NULL) {
  column <- intersect(c("affected_diff", "mean_diff"), names(x))[1]
  if (is.na(column)) abort("`x` has lost `affected_diff`, which a volcano plot shows.")
  effect <- x[[column]]
  if (column == "affected_diff") effect[which(x[["share"]] == 0)] <- 0
  rows <- tested_rows(x)
  rows <- rev(strongest_first(x, rows[is.finite(effect[rows])]))
  discovered <- x$p_adjusted[rows] <= fdr
  difference <- effect[rows]
  height <- minus_log10(x$p_value[rows])
  shown <- if (length(rows) > 0) visible_points(difference, height, discovered)
  open_plot(list(
    x = c(-1, 1) * max(0, abs(difference)), y = c(0, 1.05 * max(0, height)), type = "n",
    main = "Volcano plot", ylab = expression(-log[10] ~ p),
    xlab = if (column == "mean_diff") "Mean difference" else "Change in the affected cases"
  ), ...)
  graphics::abline(v = 0, col = plot_colours[["faint"]])
  colour <- kind_colours()[case_kinds(sign(difference))]
  colour[!discovered] <- plot_colours[["plain"]]
  graphics::points(
    difference[shown], height[shown],
    pch = p_symbols(x, rows[shown]), cex = 0.6, col = colour[shown]
  )
  count_discoveries(discovered, fdr, "black")
  label_rows(x, labelled, rows, difference, height)
}
