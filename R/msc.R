#' Call each cytosine methylated or unmethylated
#'
#' The methylation status calling (MSC) of Cheng and Zhu (2014), for anything from one region to
#' whole genomes. It learns the error rates from the data, so it needs no spike-in, and it estimates
#' how many of its calls are wrong.
#'
#' @section The model:
#' A share \eqn{\pi} of the sites (`proportion`) is methylated. A read shows methylation with
#' probability \eqn{p_0} (`rate_methylated`) at those sites and \eqn{p_1} (`rate_unmethylated`) at
#' the others, so the counts are a mixture of two binomials. It is fitted by maximum likelihood from
#' several starts. A site is called unmethylated if its posterior probability of being methylated is
#' at most 0.5.
#'
#' **A discovery is an unmethylated site.** `fdr` is the expected share of methylated sites among
#' those called unmethylated, and `fndr` the share of unmethylated ones among the rest. With `fdr`
#' given (FMSC), the cut-off takes the most sites whose mean posterior is within that level. Sites
#' with equal posteriors are taken all together or not at all.
#'
#' @section Which model:
#' Use the default for calls. On real files thinned to a few reads, beta-binomials call sites of
#' clear state no better (see `vignette("calibration")`). Use `model = "beta_binomial"` when `fdr`
#' must hold: real counts vary more than binomials do, and the binomial model can then understate
#' its errors.
#'
#' That model lets the level vary among the sites of each state. Each state has its own dispersion,
#' unless one would then be U-shaped or claim sites that lie beyond the other's rate; in that case
#' they share one. With `fdr`, the cut-off allows for the error in the five estimates.
#'
#' Partly methylated sites widen a component until it holds sites of both states. Where that
#' `overlap` is above 0.2, a site counts as methylated if its own level is above 0.5, and
#' `posterior` is the probability of that. At a depth of 1 or 2, beta-binomials can call a site
#' against all of its reads. Without `fdr`, the binomial fit is then returned, unless they fit
#' clearly better and overlap by at most 0.1.
#'
#' @section Statuses:
#' Each but `"ok"` comes with a warning. The first that applies is reported.
#'
#' | `status` | meaning | calls |
#' | --- | --- | --- |
#' | `"too_few"` | No site is covered. | `NA` |
#' | `"low_coverage"` | No site has as many reads as the model has unknowns: 3, or 5. | `NA` |
#' | `"one_component"` | Two states fit no better than one, or are under 0.05 apart. | `NA` |
#' | `"not_converged"` | The search ended before it reached a maximum. | made |
#' | `"one_sided"` | Both rates lie on one side of 0.5, as in a spike-in. | made |
#' | `"overdispersed"` | Beta-binomials fit better, and find more errors in the calls. | made |
#'
#' Fits are compared by BIC. Where there is only one state, give `rates`, or use
#' [msc_binomial_test()]. Overdispersion is reported where `fdr_beta_binomial` is a quarter above
#' the level asked for or, without one, a quarter and 0.01 above the estimated `fdr`.
#'
#' @section Limits:
#' The errors are estimated as if the fitted model were true. Every site has one of two states:
#' partly methylated sites, as in mixed tissue, are forced into one. Contexts differ widely, so fit
#' them apart with `by = "context"`.
#'
#' @param methylated The numbers of methylated reads: a vector, or a matrix with sites in rows and
#'   samples in columns, which may be a `DelayedMatrix` on disk. Or, without `coverage`, a data
#'   frame from [read_counts()], the result of [join_counts()] or a `BSseq` object. Each sample is
#'   fitted on its own.
#' @param coverage The numbers of all reads, in the same shape. A site with none, or with a missing
#'   count, is uncovered.
#' @inheritParams plemt
#' @param fdr The level at which to control the false discovery rate, or `NULL` to give each site
#'   its likelier state.
#' @param max_posterior No site with a higher posterior is called unmethylated, even if `fdr` leaves
#'   room for it. 1 gives the published rule, which spends that room on sites that are almost surely
#'   methylated.
#' @param by Groups of sites to fit apart: the names of columns, such as `"chromosome"` or
#'   `c("chromosome", "context")`; or one label for each site, or a list of such vectors.
#' @param model `"binomial"` or `"beta_binomial"`.
#' @param rates Values to hold fixed: `c(methylated, unmethylated)`, or
#'   `c(methylated, unmethylated, proportion)`. With names, one rate may be given alone, as in
#'   `c(unmethylated = 0.005)`. A row of an earlier result's `parameters` fixes all three.
#' @param bootstrap The number of bootstrap samples, up to 100,000, with which to correct the
#'   allocation rates for bias. The bias is small unless there are few sites.
#' @param bootstrap_type `"parametric"` draws counts from the fit, at the observed coverages.
#'   `"semiparametric"` resamples the sites and draws their states from their posteriors.
#' @return A list of class `tiltmix_msc`; see [tiltmix_calls] for its methods.
#' \describe{
#'   \item{`posterior`, `methylated`}{Each site's probability of being methylated, and its call.
#'     They are in memory, shaped like the input, and `NA` where a site is uncovered.}
#'   \item{`parameters`}{A data frame with one row for each fit.}
#'   \item{`sites`}{What the input said of the sites, such as chromosome and position, or `NULL`.}
#'   \item{`counts`}{The distinct pairs of `methylated` and `coverage` in each `fit`, with their
#'     number of sites, `posterior` and `call`.}
#' }
#' After the sample and group, `parameters` has
#' \describe{
#'   \item{`n_sites`, `level`}{The covered sites, and the methylated share of all their reads.}
#'   \item{`rate_methylated`, `rate_unmethylated`, `proportion`}{The mixture.}
#'   \item{`dispersion_methylated`, `dispersion_unmethylated`}{The correlation of two reads at one
#'     site, \eqn{1 / (1 + \alpha + \beta)}; 0 in the binomial model.}
#'   \item{`loglik`, `loglik_one_binomial`}{The log-likelihoods of the mixture and of one binomial.}
#'   \item{`cutoff`, `n_unmethylated`}{The posterior up to which sites are called unmethylated (`NA`
#'     if `fdr` allows none), and the number of those sites.}
#'   \item{`fdr`, `fndr`}{The estimated false discovery and non-discovery rates.}
#'   \item{`allocation_methylated`, `allocation_unmethylated`, `allocation_overall`}{The estimated
#'     shares of methylated, unmethylated and all sites that are called correctly. After a
#'     bootstrap, `bias_methylated`, `bias_unmethylated` and `bias_overall` have been subtracted.}
#'   \item{`dispersion_gain`, `fdr_beta_binomial`}{For a fitted binomial model, what beta-binomials
#'     gain in log-likelihood, and the false discovery rate that they assign to the same calls.}
#'   \item{`status`}{See below.}
#'   \item{`overlap`}{Of the sites with levels on one side of 0.5, the share that belongs to the
#'     other side's component; the greater of the two.}
#' }
#' @references Cheng L and Zhu Y (2014). A classification approach for DNA methylation profiling
#'   with bisulfite next-generation sequencing data. *Bioinformatics* 30.
#'
#'   Cheng L (2015). *On new approaches for variable selection under single index model and DNA
#'   methylation status calling*, chapter 2. PhD thesis, Purdue University.
#' @seealso [read_counts()], [msc_binomial_test()], [msc_coverage()].
#' @examples
#' # Simulated counts, with an unmethylated spike-in.
#' counts <- read_counts(system.file("extdata", "simulated.CpG_report.txt.gz", package = "tiltmix"))
#' genome <- counts[counts$chromosome != "lambda", ]
#'
#' calls <- msc(genome)
#' summary(calls)
#' head(as.data.frame(calls))
#' plot(calls)
#'
#' msc(genome, fdr = 0.01, by = "chromosome")
#'
#' # Any counts, under known rates.
#' msc(c(0, 3, 9), c(4, 10, 10), rates = c(0.91, 0.11, 0.89))$posterior
#' @export
msc <- function(methylated, coverage, ..., fdr = NULL, max_posterior = 0.5, by = NULL,
                model = c("binomial", "beta_binomial"), rates = NULL, bootstrap = 0,
                bootstrap_type = c("parametric", "semiparametric"),
                threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  settings <- list(
    model = check_choice(model, c("binomial", "beta_binomial")),
    fdr = if (!is.null(fdr)) check_number(fdr, above = 0, below = 1),
    max_posterior = check_number(max_posterior, above = 0, max = 1),
    rates = check_rates(rates),
    bootstrap = check_number(bootstrap, min = 0, max = 1e5, whole = TRUE),
    bootstrap_type = check_choice(bootstrap_type, c("parametric", "semiparametric"))
  )
  threads <- check_threads(threads)
  input <- count_input(methylated, coverage)
  groups <- site_groups(by, input)
  bar <- progress_bar(2, check_progress(progress))
  on.exit(bar$close())

  tally <- tally_sites(input, groups, threads, bar)
  run <- list(
    fits = groups$count * input$columns, threads = threads,
    seed = if (settings$bootstrap > 0) draw_seed() else 0
  )
  fits <- core_value(.Call(wrap__msc_fit, tally, c(settings, run)))
  results <- look_up_sites(input, groups, tally, fits["posterior"], fits$call, threads, bar)

  unused <- settings$bootstrap == 0 & startsWith(names(fits$parameters), "bias_")
  parameters <- label_fits(fits$parameters[!unused], input, groups)
  warn_fit_statuses(parameters, msc_causes(parameters, settings))
  counts <- kept_tally(tally, input, groups, posterior = fits$posterior, call = fits$call)
  new_calls(results, parameters, counts, input, settings, "tiltmix_msc", msc_heading(settings))
}

rate_names <- c("methylated", "unmethylated", "proportion")

# The three values in order, with NA for those to estimate.
check_rates <- function(rates) {
  known <- stats::setNames(rep(NA_real_, 3), rate_names)
  if (is.null(rates)) {
    return(known)
  }
  given <- named_rates(rates)
  known[names(given)] <- given
  if (!is.na(known[["proportion"]]) && anyNA(known)) {
    abort("`rates` can fix the proportion only together with both rates.")
  }
  if (known[["proportion"]] %in% 0:1) {
    abort("The proportion in `rates` must be above 0 and below 1, not ", known[["proportion"]], ".")
  }
  if (isTRUE(known[["methylated"]] <= known[["unmethylated"]])) {
    abort(
      "`rates` must have the methylated sites' rate first and higher, as in `c(0.95, 0.01)`, not ",
      listing(known[1:2]), "."
    )
  }
  known
}

named_rates <- function(rates) {
  if (is.data.frame(rates) && nrow(rates) == 1) {
    rates <- rates[sub("^rate_", "", names(rates)) %in% rate_names]
  }
  values <- if (is.list(rates)) unlist(rates) else rates
  checked <- check_number(values, min = 0, max = 1, several = TRUE, name = "rates")
  labels <- if (!is.null(names(values))) {
    sub("^rate_", "", names(values))
  } else if (length(values) > 1) {
    rate_names[seq_along(values)]
  }
  if (is.null(labels) || !all(labels %in% rate_names) || anyDuplicated(labels)) {
    abort(
      "`rates` must be two or three numbers, or be named from ", listing(rate_names), ", not ",
      describe(names(values) %or% values), "."
    )
  }
  stats::setNames(checked, labels)
}

msc_heading <- function(settings) {
  paste0(
    "Methylation calls (", if (is.null(settings$fdr)) "MSC" else paste("FMSC at FDR", settings$fdr),
    ", ", sub("_", "-", settings$model), " mixture)"
  )
}

# Each cause quotes the figures of the first fit that has it.
msc_causes <- function(parameters, settings) {
  first <- function(status, column) signif(parameters[match(status, parameters$status), column], 2)
  list(
    too_few = "no site is covered, so there are no calls",
    low_coverage = paste(
      "the coverage is too low to identify the mixture, which takes sites with 3 reads (5 for",
      "beta-binomials), so there are no calls. Give `rates`, or use `msc_binomial_test()`"
    ),
    one_component = paste0(
      "the counts show one state, at a level of ", first("one_component", "level"), ", and not ",
      "two, so there are no calls. Give `rates`, or use `msc_binomial_test()`"
    ),
    not_converged = "the fit did not converge, so the calls may be poor",
    one_sided = paste0(
      "both rates (", first("one_sided", "rate_methylated"), " and ",
      first("one_sided", "rate_unmethylated"), ") lie on one side of 0.5, so the calls separate ",
      "higher from lower levels and may not mean methylated and unmethylated. For a spike-in or a ",
      "rarely methylated context, give `rates` or use `msc_binomial_test()`"
    ),
    overdispersed = paste0(
      "the counts are overdispersed, so the estimated errors are unreliable: the false discovery ",
      "rate is ", first("overdispersed", "fdr"), " by this fit but ",
      first("overdispersed", "fdr_beta_binomial"), " by a better one. ",
      if (is.null(settings$fdr)) {
        "Keep the calls, which a wider model does not improve, but report the second rate"
      } else {
        "To hold the level, at the cost of fewer calls, use `model = \"beta_binomial\"`"
      }
    )
  )
}
