#' Call methylation by a binomial test at each site
#'
#' Asks at each site whether it has more methylated reads than failed bisulphite conversion would
#' explain. Use it where methylation is rare, as at CHH sites: unlike [msc()], it does not need
#' plenty of sites in both states. It needs the error rate instead, which you give as `error_rate`
#' or have estimated from a spike-in with `control`.
#'
#' If the data hold several contexts, use `by = "context"`. Otherwise the many true calls at CG
#' sites let false ones through at CHH sites.
#'
#' A site keeps the state in `null` unless the test rejects it (Lister and others, 2011). So does
#' one with too few reads to tell. At high coverage a few reads are enough, so a site that is called
#' methylated can have a low level.
#'
#' @param methylated,coverage The counts, as in [msc()].
#' @inheritParams msc
#' @param error_rate The probability that a read shows the wrong state: one number, or one for each
#'   sample. For `null = "unmethylated"` it is the rate of failed conversion. For
#'   `null = "methylated"` use one minus the `rate_methylated` of [msc()].
#' @param null The state that a site has unless the test rejects it.
#' @param fdr The false discovery rate, by Benjamini and Hochberg's method within each sample.
#' @param control Sites known to be in the `null` state, from which to estimate the error rate:
#'   names of chromosomes, such as a lambda spike-in, or a logical vector. They are not tested.
#' @param by Groups of sites in which to control the false discovery rate apart, as in [msc()].
#' @return A list of class `tiltmix_binomial_test`; see [tiltmix_calls] for its methods.
#' \describe{
#'   \item{`p_value`, `p_adjusted`, `methylated`}{Each site's exact one-sided p-value, its
#'     adjustment and its call, shaped like the input and `NA` where a site was not tested.}
#'   \item{`parameters`}{One row for each sample and group, with the tested `n_sites`, the
#'     `error_rate`, the largest p-value that is a discovery (`cutoff`), `n_discoveries`,
#'     `n_unmethylated` and the `status`, which is `"too_few"` if no site was tested.}
#'   \item{`sites`, `counts`}{As for [msc()].}
#' }
#' @references Lister R and others (2011). Hotspots of aberrant epigenomic reprogramming in human
#'   induced pluripotent stem cells. *Nature* 471, 68-73.
#' @examples
#' # Simulated counts, with an unmethylated spike-in.
#' counts <- read_counts(system.file("extdata", "simulated.CpG_report.txt.gz", package = "tiltmix"))
#' msc_binomial_test(counts, control = "lambda")
#' msc_binomial_test(counts, control = "lambda", by = "chromosome")
#'
#' msc_binomial_test(c(0, 3, 3), c(10, 10, 60), error_rate = 0.005)$p_value
#' @export
msc_binomial_test <- function(methylated, coverage, ..., error_rate = NULL,
                              null = c("unmethylated", "methylated"), fdr = 0.01, control = NULL,
                              threads = getOption("tiltmix.threads", 2), progress = NULL,
                              by = NULL) {
  check_dots(...)
  null <- check_choice(null, c("unmethylated", "methylated"))
  fdr <- check_number(fdr, above = 0, below = 1)
  threads <- check_threads(threads)
  if (is.null(error_rate) == is.null(control)) {
    abort("Give either `error_rate` or `control`, the chromosome from which to estimate it.")
  }
  input <- count_input(methylated, coverage)
  if (is.null(control)) error_rate <- check_error_rate(error_rate, input)
  groups <- site_groups(by, input)
  tallied <- with_control(groups, control, input)
  bar <- progress_bar(2, check_progress(progress))
  on.exit(bar$close())

  tally <- tally_sites(input, tallied, threads, bar)
  sample <- as.integer((tally$fit - 1) %/% tallied$count + 1)
  group <- (tally$fit - 1) %% tallied$count + 1
  tested <- group <= groups$count
  errors <- if (null == "unmethylated") tally$methylated else tally$coverage - tally$methylated
  sum_by <- function(x, key) as.vector(tapply(x * tally$n_sites, key, sum, default = 0))
  if (!is.null(control)) {
    in_control <- function(x) sum_by(x * !tested, factor(sample, seq_len(input$columns)))
    error_rate <- control_error_rate(in_control(errors), in_control(tally$coverage), null)
  }
  fit <- as.integer(ifelse(tested, (sample - 1) * groups$count + group, NA))
  fit <- factor(fit, seq_len(groups$count * input$columns))
  p <- stats::pbinom(errors - 1, tally$coverage, error_rate[sample], lower.tail = FALSE)
  adjusted <- rep(NA_real_, length(p))
  for (entries in split(seq_along(p), fit)) {
    adjusted[entries] <- adjust_tallied(p[entries], tally$n_sites[entries])
  }
  found <- tested & adjusted <= fdr
  calls <- (adjusted <= fdr) == (null == "unmethylated")
  numbers <- list(p_value = replace(p, !tested, NA), p_adjusted = adjusted)
  results <- look_up_sites(input, tallied, tally, numbers, calls, threads, bar)

  # A group that lies wholly in the control, as its chromosome does, gets no row.
  if (!is.null(by)) groups$used <- tabulate(tallied$codes, groups$count) > 0
  parameters <- label_fits(list(
    n_sites = sum_by(1, fit),
    error_rate = rep(error_rate, each = groups$count),
    cutoff = as.vector(tapply(p[found], fit[found], max, default = NA_real_)),
    n_discoveries = sum_by(found, fit),
    n_unmethylated = sum_by(!calls, fit),
    status = ifelse(sum_by(1, fit) > 0, "ok", "too_few")
  ), input, groups)
  warn_fit_statuses(parameters, list(too_few = "no covered site is left to test"))
  tally$fit <- as.integer(fit)
  kept <- lapply(c(tally, numbers, list(call = calls)), `[`, tested)
  counts <- kept_tally(kept, input, groups)
  heading <- paste0("Methylation calls (binomial tests at FDR ", fdr, ", null: ", null, ")")
  settings <- list(null = null, fdr = fdr)
  new_calls(results, parameters, counts, input, settings, "tiltmix_binomial_test", heading)
}

# Benjamini and Hochberg's adjustment, where `sites[i]` sites share the p-value `p[i]`.
adjust_tallied <- function(p, sites) {
  rising <- order(p)
  scaled <- p[rising] * sum(sites) / cumsum(sites[rising])
  replace(p, rising, rev(cummin(rev(scaled))))
}

# One rate for each sample.
check_error_rate <- function(error_rate, input) {
  if (is.character(error_rate)) {
    abort("`error_rate` must be a number. Name a chromosome in `control` instead.")
  }
  rates <- check_number(error_rate, above = 0, below = 0.5, several = TRUE)
  if (!length(rates) %in% c(1, input$columns)) {
    abort(
      "`error_rate` must be one number or one for each sample, but there are ", length(rates),
      " for ", count_of(input$columns, "sample"), "."
    )
  }
  if (length(rates) > 1 && !is.null(names(error_rate)) && !is.null(input$samples)) {
    rates <- rates[match(input$samples, names(error_rate))]
    lacking <- input$samples[is.na(rates)]
    if (length(lacking) > 0) abort("`error_rate` has no value for ", listing(lacking), ".")
  }
  rep_len(rates, input$columns)
}

# The control's sites make one more group, the last.
with_control <- function(groups, control, input) {
  if (is.null(control)) {
    return(groups)
  }
  if (!is.logical(control)) control <- on_chromosomes(control, input$sites[["chromosome"]])
  if (length(control) != input$rows || anyNA(control)) {
    abort(
      "`control` must name chromosomes, or be TRUE or FALSE for each of the ",
      count_of(input$rows, "site"), ", not ", describe(control), "."
    )
  }
  codes <- rep_len(as.integer(groups$codes %or% 1), input$rows)
  list(codes = replace(codes, control, as.integer(groups$count + 1)), count = groups$count + 1)
}

on_chromosomes <- function(control, chromosome) {
  if (is.null(chromosome)) {
    abort("`control` cannot name a chromosome, as the counts have none. Give a logical vector.")
  }
  chromosome <- as.factor(chromosome)
  if (!is.atomic(control) || !all(control %in% levels(chromosome))) {
    abort(
      "`control` must be among the chromosomes (", listing(levels(chromosome), 30), "), not ",
      describe(control), "."
    )
  }
  (levels(chromosome) %in% control)[chromosome]
}

# A rate of 0 would make one stray read infinitely significant.
control_error_rate <- function(errors, reads, null) {
  if (any(reads == 0)) {
    abort_data(
      "`control` has no reads in sample ", listing(which(reads == 0)), ". Give `error_rate`."
    )
  }
  if (any(errors >= reads / 2)) {
    abort_data(
      "`control` must be ", null, ", like the `null`, but ", round(100 * max(errors / reads)),
      "% of its reads are not."
    )
  }
  pmax(errors, 0.5) / reads
}
