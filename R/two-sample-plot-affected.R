#' Plot the affected cases at the top sites, or along one region
#'
#' Shows whether the same patients are affected from site to site. Look at it before you report a
#' subgroup.
#'
#' @section Many sites or regions:
#' The picture is a heatmap of [affected_cases()], with sites in rows and cases in columns. Orange
#' cases lie above the controls, blue ones below, and grey cells are missing. Rows and columns are
#' clustered, so patients who are affected together show as a block.
#'
#' The bars on top are each case's *burden*: the share of all the run's discoveries at which it is
#' affected, and not only of those drawn. A few tall bars among low ones mean that a few cases carry
#' the findings, and the bars of any cases that the test warned of are orange. Results saved before
#' version 0.3.0 have no burden, so their bars count only the rows drawn.
#'
#' @section One region:
#' Choose a single row of a table from `subset_test(sets = )` to see the region itself, with
#' position along the axis. The band holds the middle 90% of the controls at each site. Cases that
#' are more likely affected than not are coloured lines, and the other cases are faint. The values
#' are drawn as you gave them, without adjustment for covariates or strata.
#'
#' @inheritParams affected_cases
#' @param sites The rows of `results` to show, as for [affected_cases()]. By default the `n` most
#'   significant discoveries, preferring those with a `share` of at most a half: a site at which
#'   nearly all cases are affected shows no subgroup.
#' @param by A variable to show along the top of the heatmap, such as stage or batch: the name of a
#'   column of the sample table, or a vector with a value for each sample of `x`.
#' @param data The sample table of a matrix; see [tiltmix_samples].
#' @param n,fdr The number of sites to choose, and the false discovery rate that they must meet.
#' @param ... Graphical parameters, such as `main`.
#' @return The probabilities of being affected, invisibly, in the order of the heatmap.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300, n_control = 60, n_case = 60)
#' # A simulated subgroup of 15 cases, with 20 sites of its own
#' sheet <- transform(study$samples, stage = ifelse(1:120 > 105, "late", "early"))
#' study$betas[1:20, 106:120] <- plogis(qlogis(study$betas[1:20, 106:120]) + 2)
#' results <- plemt(study$betas, group = "group", data = sheet)
#' plot_affected(results, study$betas, by = "stage", data = sheet)
#'
#' regions <- subset_test(study$betas, group = sheet$group, sets = rep(1:30, each = 10))
#' plot_affected(regions, study$betas, sites = 1)
#' @export
plot_affected <- function(results, x, y = NULL, ..., sites = NULL, by = NULL, data = NULL, n = 50,
                          fdr = 0.05, assay = NULL, threads = getOption("tiltmix.threads", 2),
                          coverage = NULL) {
  check_given(results, x)
  check_two_sample_table(results)
  n <- check_number(n, min = 1, whole = TRUE)
  fdr <- check_number(fdr, above = 0, max = 1)
  tested <- tested_data(x, y, assay, coverage)
  results <- with_row_names(results, attr(results, "about")$sets$names %or% tested$site_names)
  chosen <- if (is.null(sites)) subset_sites(results, n, fdr) else chosen_rows(sites, results)
  if (length(chosen) == 0 || length(chosen) > 5000) {
    abort("The picture takes from 1 to 5,000 sites, not ", format_count(length(chosen)), ".")
  }
  signed <- probabilities(results, chosen, tested, list(threads = check_threads(threads)))
  about <- attr(results, "about")
  edge <- case_variable(by, data, tested, about)
  if (!is.null(about$sets) && length(chosen) == 1 && is.null(edge)) {
    plot_region(results, chosen, tested, c(signed), ...)
    return(invisible(abs(signed)))
  }

  centred <- signed - rowMeans(signed, na.rm = TRUE)
  centred[is.na(centred)] <- 0
  known <- replace(signed, is.na(signed), 0)
  cases <- cluster_order(t(centred), colMeans(abs(known)))
  rows <- cluster_order(centred, rowMeans(known))
  burdens <- about[["cases"]]
  if (all(is.na(burdens$burden))) burdens <- burdens_of(signed)
  signed <- signed[rows, cases, drop = FALSE]
  edge <- if (!is.null(edge)) edge_colours(edge[cases, , drop = FALSE])
  draw_affected(signed, burdens[cases, ], edge, about$unit, ...)
  invisible(abs(signed))
}

subset_sites <- function(results, n, fdr) {
  found <- strongest_first(results, which(results$p_adjusted <= fdr))
  if (length(found) == 0) {
    abort_data("No site has a false discovery rate of ", fdr, ". Raise `fdr`, or choose `sites`.")
  }
  widespread <- if (is.null(results[["share"]])) 0 * found else results$share[found] > 0.5
  utils::head(found[order(widespread)], n)
}

# A data frame of one column, with a row for each case; NULL if there is no `by`.
case_variable <- function(by, data, tested, about) {
  if (is.null(by)) {
    if (!is.null(data)) abort("`data` goes with `by`, the name of the column to show.")
    return(NULL)
  }
  tested$is_case <- NULL
  if (!is.null(data)) tested$samples <- with_sample_sheet(tested, data)
  variables <- sample_variables(by, tested, "by")
  if (length(variables) != 1 || !is.atomic(variables[[1]]) || is_tabular(variables[[1]])) {
    abort("`by` must be one variable of numbers or labels, not ", describe(by), ".")
  }
  if (!names_columns(by, tested)) names(variables) <- ""
  variables[tested_columns(about, tested)[case_places(about$design)], , drop = FALSE]
}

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

label_colours <- c(
  "#009E73", "#CC79A7", "#F0E442", "black", "#56B4E9", "#E69F00", "#7F3C8D", "grey55"
)

# Each case's colour, and the `key` to them. Numbers go in quarters, and rare labels together.
edge_colours <- function(variable) {
  values <- variable[[1]]
  values[is_blank(values)] <- NA
  if (!is.factor(values) && !is.character(values) && length(unique(values)) > 6) {
    ranks <- rank(values, "keep", "min")
    quarter <- ceiling(4 * ranks / sum(!is.na(ranks)))
    span <- function(part) paste(unique(format(range(part), digits = 3)), collapse = " to ")
    values <- factor(quarter, labels = vapply(split(values, quarter), span, ""))
    palette <- grDevices::hcl.colors(nlevels(values) + 1, "Greens", rev = TRUE)[-1]
  } else {
    values <- factor(values)
    palette <- label_colours
    if (nlevels(values) > length(palette)) {
      common <- names(sort(-table(values)))[seq_len(length(palette) - 1)]
      levels(values) <- c(as.list(stats::setNames(nm = common)), list(
        others = setdiff(levels(values), common)
      ))
    }
  }
  key <- stats::setNames(palette[seq_len(nlevels(values))], levels(values))
  if (anyNA(values)) key <- c(key, missing = plot_colours[["faint"]])
  colours <- ifelse(is.na(values), plot_colours[["faint"]], palette[as.integer(values)])
  list(colours = colours, key = key, title = names(variable))
}

draw_affected <- function(signed, burdens, edge, unit, ...) {
  shade <- function(p) {
    colours <- ifelse(p < 0, posterior_shade(abs(p), "fit"), posterior_shade(abs(p)))
    replace(colours, is.na(p), plot_colours[["faint"]])
  }
  sites <- nrow(signed)
  cases <- ncol(signed)
  key <- stats::setNames(shade(c(1, 0.5, 0, -0.5, -1)), c("1, up", "0.5", "0", "0.5", "1, down"))
  # Labels shrink to fit, and are left out once they could not be read.
  fitting <- function(inches, count) min(0.8, 0.9 * inches / count / graphics::par("cin")[2])
  inches <- graphics::par("fin")
  size <- c(fitting(inches[1] - 2, cases), fitting(0.8 * (inches[2] - 1), sites))
  labels <- list(if (size[1] > 0.3) colnames(signed), if (size[2] > 0.3) rownames(signed))
  width <- function(text, cex) {
    min(max(0, graphics::strwidth(text, "inches", cex / graphics::par("cex"))), 1.3)
  }
  previous <- graphics::par(mai = c(
    0.45 + width(labels[[1]], size[1]), max(0.45 + width(labels[[2]], size[2]), 0.8), 0.6,
    0.5 + width(c("P(affected)", names(edge$key), edge$title), 0.8)
  ))
  on.exit(graphics::par(previous))
  base <- sites * if (is.null(edge)) 1.02 else 1.07
  top <- base + 0.17 * sites
  open_plot(list(
    x = c(0, cases), y = c(0, top), type = "n", axes = FALSE, xaxs = "i", yaxs = "i", xlab = "",
    ylab = "", main = "Affected cases"
  ), ...)
  cells <- function(left, bottom, height, colours) {
    right <- left + 1
    graphics::rect(left, bottom, right, bottom + height, col = colours, border = colours, lwd = 0.3)
  }
  cells(col(signed) - 1, sites - row(signed), 1, shade(c(signed)))
  graphics::rect(0, 0, cases, sites, border = plot_colours[["plain"]], xpd = NA)
  draw_burdens(burdens, base, top)
  places <- list(seq_len(cases) - 0.5, sites + 0.5 - seq_len(sites))
  titles <- c(count_of(cases, "case"), count_of(sites, unit))
  for (side in 1:2) {
    text <- labels[[side]]
    if (!is.null(text)) {
      graphics::mtext(text, side, 0.2, at = places[[side]], las = 2, cex = size[side])
    }
    graphics::mtext(titles[side], side, graphics::par("mar")[side] - 1.5, cex = 0.9)
  }
  show_key <- function(key, title, height, align) {
    graphics::legend(
      cases, height, names(key), fill = key, title = title, title.adj = 0.2, yjust = align,
      bty = "n", cex = 0.8, xpd = NA
    )
  }
  show_key(key, "P(affected)", 0, 0)
  if (!is.null(edge)) {
    cells(seq_len(cases) - 1, 1.01 * sites, 0.04 * sites, edge$colours)
    show_key(edge$key, edge$title, base, 1)
  }
}

# One bar for each case, between the heights `base` and `top`.
draw_burdens <- function(burdens, base, top) {
  full <- max(pretty(c(0, burdens$burden), 4), 0.1)
  right <- seq_len(nrow(burdens))
  colours <- discovery_colour(burdens$carrier)
  graphics::rect(
    right - 0.9, base, right - 0.1, base + (top - base) * burdens$burden / full,
    col = colours, border = colours, lwd = 0.3
  )
  graphics::axis(
    2, c(base, top), percent(c(0, full)), las = 1, cex.axis = 0.7, tcl = -0.2, mgp = c(0, 0.4, 0)
  )
  graphics::mtext("Burden", 2, 2.3, at = (base + top) / 2, cex = 0.9)
}
