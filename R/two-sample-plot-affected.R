#' Plot the affected cases at the top sites, at one site or along one region
#'
#' Shows whether the same patients are affected from site to site. Look at it before you report a
#' subgroup.
#'
#' @section Many sites or regions:
#' The picture is a heatmap of [affected_cases()], with sites in rows and cases in columns. Orange
#' cases went up and blue ones down. Rows and columns are clustered, so patients who are affected
#' together show as a block. With `show = "values"` the cells are the values themselves, in the same
#' order, and the controls stand beside the cases.
#'
#' The bars on top are each case's burden, up and down, over all the run's discoveries. A triangle
#' marks any case that the test warned of.
#'
#' @section One site or region:
#' Choose a single site to see its values, with matched pairs joined. A single region is drawn along
#' its sites: the band holds the middle 90% of the controls, and affected cases are coloured lines.
#'
#' Values are always drawn as you gave them, without adjustment for covariates.
#'
#' @inheritParams affected_cases
#' @param sites The rows of `results` to show, as for [affected_cases()]. By default the `n` most
#'   significant discoveries, preferring those at which 5% to 50% of the cases are affected.
#' @param by Variables such as stage or batch: names of columns of the sample table, a data frame,
#'   or a vector with a value for each sample of `x`. They run along the top of the heatmap, and
#'   split the cases of one site or region.
#' @param data The sample table of a matrix; see [tiltmix_samples].
#' @param n,fdr The number of sites to choose, and the false discovery rate that they must meet.
#' @param show What the heatmap's cells are.
#' @param ... Graphical parameters, such as `main`.
#' @return The probabilities of being affected, invisibly, in the order of the heatmap.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300, n_control = 60, n_case = 60)
#' # A simulated subgroup of 15 cases, with 20 sites of its own
#' sheet <- transform(study$samples, stage = ifelse(1:120 > 105, "late", "early"))
#' study$betas[1:20, 106:120] <- plogis(qlogis(study$betas[1:20, 106:120]) + 2)
#' results <- subset_test(study$betas, group = "group", data = sheet, min_diff = 0.1)
#' plot_affected(results, study$betas, by = "stage", data = sheet)
#' plot_affected(results, study$betas, show = "values")
#' plot_affected(results, study$betas, sites = 1)
#' @export
plot_affected <- function(results, x, y = NULL, ..., sites = NULL, by = NULL, data = NULL, n = 50,
                          fdr = 0.05, assay = NULL, threads = getOption("tiltmix.threads", 2),
                          coverage = NULL, show = c("probabilities", "values"), min_diff = NULL) {
  check_given(results, x)
  check_two_sample_table(results)
  n <- check_number(n, min = 1, whole = TRUE)
  fdr <- check_number(fdr, above = 0, max = 1)
  show <- check_choice(show, c("probabilities", "values"))
  tested <- tested_data(x, y, assay, coverage)
  results <- with_row_names(results, attr(results, "about")$sets$names %or% tested$site_names)
  chosen <- if (is.null(sites)) subset_sites(results, n, fdr) else chosen_rows(sites, results)
  if (length(chosen) == 0 || length(chosen) > 5000) {
    abort("The picture takes from 1 to 5,000 sites, not ", format_count(length(chosen)), ".")
  }
  results <- with_min_diff(results, min_diff)
  signed <- probabilities(results, chosen, tested, list(threads = check_threads(threads)))
  columns <- tested_columns(attr(results, "about"), tested)
  variables <- track_variables(by, data, tested)[columns, , drop = FALSE]
  if (length(chosen) == 1) {
    plot_one_row(results, chosen, tested, c(signed), variables, ...)
    return(invisible(abs(signed)))
  }
  values <- if (show == "values") row_levels(results, chosen, tested)
  invisible(abs(plot_many_rows(attr(results, "about"), signed, values, variables, ...)))
}

subset_sites <- function(results, n, fdr) {
  found <- strongest_first(results, which(results$p_adjusted <= fdr))
  if (length(found) == 0) {
    abort_data("No site has a false discovery rate of ", fdr, ". Raise `fdr`, or choose `sites`.")
  }
  share <- results[["share"]][found] %or% rep(0.5, length(found))
  utils::head(found[order(share < 0.05, share > 0.5)], n)
}

# A data frame with a row for each sample of the data, and a column for each variable of `by`.
track_variables <- function(by, data, tested) {
  if (is.null(by)) {
    if (!is.null(data)) abort("`data` goes with `by`, the names of the columns to show.")
    return(data.frame(row.names = seq_len(sample_count(tested))))
  }
  tested$is_case <- NULL
  if (!is.null(data)) tested$samples <- with_sample_sheet(tested, data)
  variables <- sample_variables(by, tested, "by")
  is_plain <- vapply(variables, function(values) is.atomic(values) && !is_tabular(values), NA)
  if (!length(variables) %in% 1:10 || !all(is_plain)) {
    abort("`by` must be from 1 to 10 variables of numbers or labels, not ", describe(by), ".")
  }
  if (is.atomic(by) && !is_tabular(by) && !names_columns(by, tested)) names(variables) <- ""
  variables
}

# The values at some rows of the data, or their shares of methylated reads, in the design's order.
site_levels <- function(about, rows, tested) {
  values <- read_rows(tested$matrices, rows)
  columns <- tested_columns(about, tested)
  levels <- values[, columns, drop = FALSE]
  if (is.null(tested$reads)) levels else levels / values[, columns + ncol(values) / 2, drop = FALSE]
}

# The same for the `chosen` rows of a table. A set has the means over its sites.
row_levels <- function(results, chosen, tested) {
  about <- attr(results, "about")
  if (is.null(about$sets)) {
    return(site_levels(about, data_rows(rownames(results)[chosen], tested), tested))
  }
  sets <- stored_sets(results, chosen, tested)
  levels <- site_levels(about, sets$rows, tested)
  set <- rep(seq_along(chosen), sets$sizes)
  means <- rowsum(levels, set, na.rm = TRUE) / rowsum(1 - is.na(levels), set)
  means[match(seq_along(chosen), unique(set)), , drop = FALSE]
}

plot_one_row <- function(results, chosen, tested, signed, variables, ...) {
  about <- attr(results, "about")
  design <- about$design
  row <- results[chosen, ]
  samples <- data.frame(is_case = design$is_case == 1, signed = NA, stratum = design_strata(design))
  samples$signed[case_places(design)] <- signed
  shown <- list(
    groups = about$groups, min_diff = design$min_diff,
    note = if (!isTRUE(about$other_min_diff)) share_note(row),
    title = p_title(rownames(row), row$p_value, row[["p_at_floor"]]),
    ylab = if (is.null(tested$reads)) "Value" else "Share of reads methylated"
  )
  tracks <- sample_tracks(variables[samples$is_case, , drop = FALSE])
  if (is.null(about$sets)) {
    samples$value <- c(row_levels(results, chosen, tested))
    # Lines at `min_diff` would not part values that still hold the covariates' effects.
    if (length(design$covariates) > 0) shown$min_diff <- NULL
    panels <- length(tracks)
    draw <- function(track) draw_site(samples, shown, track, ...)
  } else {
    set <- stored_sets(results, chosen, tested)
    if (set$sizes == 0) abort_data("There is nothing to plot: no site of this set was tested.")
    levels <- site_levels(about, set$rows, tested)
    panels <- sum(vapply(tracks, function(track) length(track$key), 0))
    draw <- function(track) draw_region(levels, set$positions, samples, shown, track, ...)
  }
  if (panels > 12) abort("`by` would make ", panels, " panels, and 12 is the most. Give fewer.")
  if (panels > 1) {
    previous <- graphics::par(mar = c(4.1, 4.1, 3.6, 2.1), mfrow = sort(grDevices::n2mfrow(panels)))
    on.exit(graphics::par(previous))
  }
  for (track in if (panels == 0) list(NULL) else tracks) draw(track)
}

# Returns the `signed` probabilities as they were drawn. `values`, if given, and `variables` are in
# the design's order.
plot_many_rows <- function(about, signed, values, variables, ...) {
  known <- replace(signed, is.na(signed), 0)
  centred <- signed - rowMeans(signed, na.rm = TRUE)
  centred[is.na(centred)] <- 0
  cases <- cluster_order(t(centred), colMeans(abs(known)))
  rows <- cluster_order(centred, rowMeans(known))
  burdens <- if (all(is.na(about[["cases"]]$burden))) burdens_of(signed) else about[["cases"]]
  cells <- signed <- signed[rows, cases, drop = FALSE]
  places <- case_places(about$design)[cases]
  scale <- probability_scale()
  blocks <- count_of(length(cases), "case")
  if (!is.null(values)) {
    controls <- which(about$design$is_case == 0)
    # Matched controls stand in the order of their cases.
    strata <- design_strata(about$design)
    places <- c(controls[order(match(strata[controls], strata[places]))], places)
    cells <- values[rows, places, drop = FALSE]
    dimnames(cells) <- list(rownames(signed), about$sample_names[about$design$columns[places]])
    scale <- value_scale(cells)
    sizes <- c(length(controls), length(cases))
    blocks <- rep(paste0(about$groups, " (", sizes, ")"), sizes)
  }
  bars <- function(left, bottom, top) {
    draw_burdens(burdens[cases, ], utils::tail(left, length(cases)), bottom, top)
  }
  least <- about$design$min_diff
  title <- if (is.null(values)) "Affected cases" else "Cases beside controls"
  if (is.null(values) && !is.null(least)) title <- paste0(title, ", moved by ", least, " or more")
  do.call(draw_heatmap, quote = TRUE, c(
    list(cells, scale, list(blocks, count_of(nrow(cells), about$unit))),
    list(sample_tracks(variables[places, , drop = FALSE]), bars),
    utils::modifyList(list(main = title), list(...))
  ))
  signed
}

# One bar for each case, between the heights `bottom` and `top`. Results of release 0.3.0 have no
# burdens `up` and `down`, and theirs stay grey.
draw_burdens <- function(burdens, left, bottom, top) {
  full <- max(pretty(c(0, burdens$burden), 4), 0.1)
  height <- function(burden) bottom + (top - bottom) * burden / full
  bar <- function(from, to, colour) {
    graphics::rect(
      left + 0.1, height(from), left + 0.9, height(to), col = colour, border = colour, lwd = 0.3
    )
  }
  if (is.null(burdens$up)) {
    bar(0, burdens$burden, plot_colours[["plain"]])
  } else {
    bar(0, replace(burdens$up, burdens$up == 0, NA), kind_colours()[["up"]])
    bar(burdens$up, replace(burdens$burden, burdens$down == 0, NA), kind_colours()[["down"]])
  }
  if (any(burdens$carrier)) {
    above <- height(burdens$burden[burdens$carrier] + 0.1 * full)
    graphics::points(
      left[burdens$carrier] + 0.5, above, pch = 25, bg = "black", cex = 0.6, xpd = NA
    )
  }
  graphics::axis(
    2, c(bottom, top), c("", percent(full)), pos = left[1], las = 1, cex.axis = 0.7, tcl = -0.2,
    mgp = c(0, 0.4, 0)
  )
  graphics::text(left[1], (bottom + top) / 2, "Burden", pos = 2, cex = 0.7, xpd = NA)
}
