#' Fit the distribution of coverage
#'
#' Describes how deeply a library was sequenced: `summary()` gives the quartiles of the coverage,
#' and `plot()` its histogram. It also fits a negative binomial distribution, from which you can
#' simulate realistic coverages. [msc()] does not need this fit.
#'
#' Sites without reads are left out, and the fit allows for that.
#'
#' @param coverage The numbers of reads: a vector, a matrix with samples in columns, a data frame
#'   from [read_counts()] or a `BSseq` object.
#' @param by Groups of sites to fit apart, as in [msc()].
#' @inheritParams msc
#' @return A list of class `tiltmix_coverage`. `counts` has the number of sites at each coverage.
#'   `parameters` has each fit's `n_sites`, `mean`, `loglik`, `status`, and the `size` and `prob` of
#'   [stats::dnbinom()]. The status is `"too_few"` if no site has two reads, and `"boundary"` if
#'   `size` is at an end of its range. `summary()` adds the quartiles, and the shares of sites with
#'   at least 5 and 10 reads.
#' @references Cheng L (2015); see [msc()].
#' @examples
#' set.seed(1)
#' depth <- msc_coverage(rnbinom(5000, size = 2.7, prob = 0.2))
#' summary(depth)
#' plot(depth)
#' @export
msc_coverage <- function(coverage, ..., by = NULL, threads = getOption("tiltmix.threads", 2),
                         progress = NULL) {
  check_dots(...)
  check_given(coverage, hint = "Give counts, as from `read_counts()`.")
  input <- coverage_input(coverage)
  groups <- site_groups(by, input)
  bar <- progress_bar(1, check_progress(progress))
  on.exit(bar$close())
  tally <- tally_sites(input, groups, check_threads(threads), bar)

  entries <- split(seq_along(tally$fit), factor(tally$fit, seq_len(groups$count * input$columns)))
  fits <- lapply(entries, function(i) fit_coverage(tally$coverage[i], tally$n_sites[i]))
  parameters <- label_fits(join_columns(fits), input, groups)
  warn_fit_statuses(parameters, list(
    too_few = "no site has two reads, so there is nothing to fit",
    boundary = paste(
      "the coverage is more even than a Poisson's or more skewed than any negative binomial's, so",
      "`size` is at the end of its range"
    )
  ))
  counts <- kept_tally(tally[c("fit", "coverage", "n_sites")], input, groups)
  structure(list(parameters = parameters, counts = counts), class = "tiltmix_coverage")
}

# The tally counts pairs of numbers, so the coverage is given as both members of the pair.
coverage_input <- function(coverage) {
  if (is_s4_kind(coverage, "SummarizedExperiment")) {
    input <- bsseq_counts(coverage)
    input$methylated <- input$coverage
    return(input)
  }
  if (is.data.frame(coverage) && "coverage" %in% names(coverage)) {
    coverage[["methylated"]] <- as_counts(coverage[["coverage"]], "coverage")
    return(table_counts(coverage))
  }
  coverage <- as_counts(coverage, "coverage")
  count_pair(coverage, coverage)
}

log_coverage_chance <- function(coverage, size, mu) {
  stats::dnbinom(coverage, size, mu = mu, log = TRUE) - log(covered_share(size, mu))
}

covered_share <- function(size, mu) -expm1(-size * log1p(mu / size))

# Whatever `size` is, the best fit matches the observed mean, so only `size` is searched for.
fit_coverage <- function(coverage, sites) {
  average <- sum(coverage * sites) / sum(sites)
  fit <- list(
    n_sites = sum(sites), mean = average, size = NA_real_, prob = NA_real_, loglik = NA_real_,
    status = "too_few"
  )
  if (!any(coverage > 1)) {
    return(fit)
  }
  mu_at <- function(size) {
    excess <- function(log_mu) log_mu - log(covered_share(size, exp(log_mu)) * average)
    exp(stats::uniroot(excess, c(-60, log(average) + 1), tol = 1e-13)$root)
  }
  profile <- function(log_size) {
    sum(sites * log_coverage_chance(coverage, exp(log_size), mu_at(exp(log_size))))
  }
  ends <- log(c(1e-6, 1e6))
  best <- stats::optimize(profile, ends, maximum = TRUE, tol = 1e-8)
  size <- exp(best$maximum)
  status <- if (min(abs(best$maximum - ends)) < 1) "boundary" else "ok"
  found <- list(size = size, prob = size / (size + mu_at(size)), loglik = best$objective)
  utils::modifyList(fit, c(found, status = status))
}

coverage_heading <- "Coverage: zero-truncated negative binomial"

#' @rdname msc_coverage
#' @param x,object A result.
#' @param n How many fits to show.
#' @export
print.tiltmix_coverage <- function(x, n = 10, ...) {
  writeLines(coverage_heading)
  print_fits(x$parameters, n)
  invisible(x)
}

#' @rdname msc_coverage
#' @export
summary.tiltmix_coverage <- function(object, n = 10, ...) {
  fits <- split(object$counts, factor(object$counts$fit, seq_len(nrow(object$parameters))))
  spread <- join_columns(lapply(unname(fits), coverage_spread))
  structure(
    list(heading = coverage_heading, parameters = cbind(object$parameters, spread), n = n),
    class = "summary.tiltmix_coverage"
  )
}

# `counts` are in order of coverage.
coverage_spread <- function(counts) {
  shares <- cumsum(counts$n_sites) / sum(counts$n_sites)
  reaching <- function(share) counts$coverage[match(TRUE, shares >= share)]
  at_least <- function(reads) stats::weighted.mean(counts$coverage >= reads, counts$n_sites)
  c(
    lapply(c(quartile_1 = 0.25, median = 0.5, quartile_3 = 0.75, max = 1), reaching),
    lapply(c(at_least_5 = 5, at_least_10 = 10), at_least)
  )
}

#' @export
print.summary.tiltmix_coverage <- function(x, ...) print.summary.tiltmix_calls(x)

#' @rdname msc_coverage
#' @param fit Which row of `parameters` to plot.
#' @param ... For `plot()`, graphical parameters. For `msc_coverage()` it must be empty.
#' @export
plot.tiltmix_coverage <- function(x, fit = 1, ...) {
  counts <- counts_to_plot(x, fit)
  parameters <- x$parameters[fit, ]
  counts <- counts[cumsum(counts$n_sites) - counts$n_sites < 0.995 * parameters$n_sites, ]
  grid <- unique(round(seq(1, max(counts$coverage), length.out = 500)))
  mu <- parameters$size * (1 / parameters$prob - 1)
  expected <- parameters$n_sites * exp(log_coverage_chance(grid, parameters$size, mu))
  unit <- site_unit(max(counts$n_sites))
  open_plot(list(
    x = counts$coverage, y = counts$n_sites / unit$size, type = "h", lwd = 3, lend = 1,
    col = "grey75", ylim = c(0, max(counts$n_sites, expected, na.rm = TRUE) / unit$size),
    xlab = "Coverage", ylab = unit$label, main = fit_names(parameters) %or% "Coverage"
  ), ...)
  graphics::lines(grid, expected / unit$size, lwd = 2, col = plot_colours[["fit"]])
  graphics::legend(
    "topright", c("observed", "fit"), bty = "n", lwd = 3:2, col = c("grey75", plot_colours[["fit"]])
  )
  invisible(x)
}

#' @export
as.data.frame.tiltmix_coverage <- function(x, ...) as.data.frame(x$parameters, ...)

#' @exportS3Method generics::tidy
tidy.tiltmix_coverage <- function(x, ...) as_tidy(x$parameters) # nolint
