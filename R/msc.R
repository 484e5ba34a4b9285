#' Call each cytosine methylated or unmethylated
#'
#' Decides from bisulphite read counts whether each site of a sample is methylated or unmethylated,
#' and estimates how many of those calls are wrong. This is the methylation status calling (MSC) of
#' Cheng and Zhu (2014). It learns the error rates from the data, so it needs no spike-in, and it
#' takes anything from one region to whole genomes.
#'
#' It does not compare samples. To test cases against controls on read counts, see [tiltmix_depth].
#'
#' @section What to choose:
#' * To give each site its likelier state, use the defaults.
#' * To list unmethylated sites at a false discovery rate (the paper's FMSC), set `fdr`, and use
#'   `model = "beta_binomial"`. Real counts vary more than the default binomial model expects, so
#'   that model can make more false calls than it reports. For plain calls the beta-binomial model
#'   does no better; `vignette("calibration")` compares the two.
#' * If the data hold CG, CHG and CHH sites, fit them apart with `by = "context"`, because their
#'   levels of methylation differ widely.
#' * If nearly all sites have the same state, as in a spike-in, there are no two states to learn the
#'   error rates from. Give `rates`, or use [msc_binomial_test()].
#'
#' **A discovery is an unmethylated site.** So the false discovery rate (`fdr`) is the expected
#' share of sites called unmethylated that are really methylated. The false non-discovery rate
#' (`fndr`) is the share of sites called methylated that are really unmethylated.
#'
#' @section What can go wrong:
#' Partly methylated sites, as in mixed tissue, are forced into one state, and the error rates
#' assume that the model is true. Check the `status` in `parameters`: anything but `"ok"` comes with
#' a warning that says what to do. `vignette("methods")` has the model and the statuses.
#'
#' @param methylated The numbers of methylated reads: a vector, or a matrix with sites in rows and
#'   samples in columns, which may be a `DelayedMatrix` on disk. Or, without `coverage`, a data
#'   frame from [read_counts()], the result of [join_counts()] or a `BSseq` object. Each sample is
#'   fitted on its own.
#' @param coverage The numbers of all reads, in the same shape. A site with none, or with a missing
#'   count, is uncovered.
#' @inheritParams plemt
#' @param fdr The false discovery rate to allow among the sites called unmethylated, or `NULL` to
#'   give each site its likelier state.
#' @param max_posterior With `fdr`, a site is never called unmethylated if its probability of being
#'   methylated is above this. Set it to 1 for the published rule, which goes on adding sites until
#'   `fdr` is reached, even sites that are almost surely methylated.
#' @param by Groups of sites to fit apart: the names of columns, such as `"chromosome"` or
#'   `c("chromosome", "context")`; or one label for each site, or a list of such vectors.
#' @param model `"binomial"` or `"beta_binomial"`.
#' @param rates Values to hold fixed: `c(methylated, unmethylated)`, or
#'   `c(methylated, unmethylated, proportion)`. With names, one rate may be given alone, as in
#'   `c(unmethylated = 0.005)`. A row of an earlier result's `parameters` fixes all three.
#' @param bootstrap The number of bootstrap samples, up to 100,000, with which to correct the
#'   estimated shares of correct calls. This matters only with few sites.
#' @param bootstrap_type `"parametric"` simulates counts from the fit, and `"semiparametric"`
#'   resamples the sites.
#' @return A list of class `tiltmix_msc`; see [tiltmix_calls] for its methods.
#' \describe{
#'   \item{`posterior`, `methylated`}{Each site's probability of being methylated, and its call.
#'     They have the shape of the input, are `NA` where a site is uncovered, and are held in
#'     memory.}
#'   \item{`parameters`}{A row for each fit. It has the share of methylated sites (`proportion`),
#'     the chance of a methylated read in either state (`rate_methylated`, `rate_unmethylated`),
#'     `fdr`, `fndr` and `status`. `vignette("methods")` explains its other columns.}
#'   \item{`sites`}{What the input said of the sites, or `NULL`.}
#'   \item{`counts`}{The distinct pairs of counts in each fit, with their `posterior` and `call`.}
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
#' msc(genome, model = "beta_binomial", fdr = 0.01, by = "chromosome")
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

# The warning for each status. Its figures are those of the first fit with that status.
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
