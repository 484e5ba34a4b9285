#' Find subtypes: the same few patients at many sites
#'
#' Looks, without any labels, for groups of samples that stand apart together at many sites. With a
#' `group` it then tests whether each is more common among the cases. It needs no normal samples.
#'
#' @section What a subtype proves:
#' Its members differ from the other samples at more sites than chance allows. A chip, a sex or a
#' few failed arrays give such a group just as biology does, so give all that you know of the
#' samples as `data` and read `summary()`. With a `separation` near or below 4, the group may be
#' only one end of a gradient, such as tumour purity. A subtype always looks its best in the samples
#' that defined it, so confirm it in a second cohort, with `predict()`.
#'
#' The search never sees `group`, so `p_value` is exact. Samples without a group are searched, and
#' only left out of that test.
#'
#' @section Reading the table:
#' The rows do not divide the cohort as clusters do: a sample can be in several. Both sides of a
#' split may have a row, with the same sites. Start with the rows that have the most sites, and
#' follow `within` to their parts. A large group with only a few sites is often a sex or a common
#' variant. Known subtypes go in `data`, not in `group`; `summary()` then says which rows match
#' them.
#'
#' @section For a methods section:
#' The method is this package's own and has not been peer reviewed; `vignette("methods")` describes
#' it. You might write: "Subtypes were found without the sample labels by `find_subtypes()` in the R
#' package tiltmix, and tested for enrichment among cases by a one-sided Fisher's exact test with
#' Benjamini-Hochberg adjustment."
#'
#' @param x Sites in rows and 8 to 5,000 samples in columns, in any form that [subset_test()] takes.
#'   Sites with values for less than a quarter of the samples are skipped. For the methods, the
#'   result.
#' @param group,control,case Optional labels of cases and controls, as for [subset_test()].
#' @param data The sample table; see [tiltmix_samples].
#' @param covariates Variables whose effects are removed first, such as `~ sex + chip`. Give them to
#'   `predict()` too, which removes them within the new cohort.
#' @param strata Pairs or batches within which cases and controls are compared.
#' @param min_diff The least change that counts at a site, such as 0.1 for betas.
#' @param max_subtypes The most subtypes to report.
#' @param ... Nothing, or for `plot()` graphical parameters such as `main`.
#' @param assay,coverage,annotation,threads,progress As for [subset_test()].
#' @return `as.data.frame()` and `tidy()` give a row for each subtype, strongest first:
#'   * `n_samples`, `n_sites`: its members, and its sites at a false discovery rate of 5%.
#'   * `direction`, `change`: `"up"`, `"down"` or `"both"`, and the median size of the change.
#'   * `separation`: the distance from the other samples, in standard deviations.
#'   * `within`: the larger subtype of which it is a part, if any. It is then compared only with
#'     that subtype's other members.
#'   * `locus`: the region or chromosome that holds most of its sites, if one does. That suggests a
#'     genetic variant or a change in copy number. It needs `annotation`.
#'   * `evidence`: the base-10 logarithm of its Bayes factor against chance.
#'   * `n_case`, `n_control`, `p_value`, `p_adjusted`: with a `group`.
#'
#'   `$members` has each sample's probability of belonging to each subtype; a member has more than
#'   0.5. Subtypes may overlap, and a sample may be in none. `$sites` has a row for each `subtype`
#'   and `site`, with its `change`, `z` score and annotation. `$associations` lists the columns of
#'   `data` that go with a subtype, and any excess of gaps, depth or noise. `predict()` returns a
#'   matrix like `$members`, and `plot()` draws a heatmap of the subtypes' strongest sites.
#' @seealso `vignette("subtypes")`
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 2000, n_control = 50, n_case = 50, affected_sites = 0)
#' betas <- study$betas
#' betas[1:40, 91:100] <- plogis(qlogis(betas[1:40, 91:100]) + 1) # a simulated subtype
#' fit <- find_subtypes(betas, group = "group", data = study$samples)
#' summary(fit)
#' head(fit$sites)
#' plot(fit)
#' predict(fit, betas[-(1:10), 89:92])
#' @export
find_subtypes <- function(x, group = NULL, ..., data = NULL, covariates = NULL, strata = NULL,
                          min_diff = 0, max_subtypes = 20, control = NULL, case = NULL,
                          assay = NULL, coverage = NULL, annotation = NULL,
                          threads = getOption("tiltmix.threads", 2), progress = NULL) {
  check_dots(...)
  check_given(x)
  settings <- list(
    min_diff = check_number(min_diff, min = 0),
    max_subtypes = check_number(max_subtypes, min = 1, max = 200, whole = TRUE)
  )
  how <- run_options(threads, progress)
  input <- cohort_input(x, data, covariates, assay, coverage)
  check_cohort_size(input)
  input <- add_comparison(input, group, list(control = control, case = case), strata, data)
  input$annotation <- site_annotation(
    annotation, input$site_names, nrow(input$matrices[[1]]), input$annotation
  )
  if (is.null(input$reads)) warn_of_ratios(input$matrices)
  review_values(input, coverage, assay)
  glimpse <- glimpse_samples(input)
  found <- search_subtypes(input, order(glimpse$key), settings, how)
  subtypes_result(found, input, glimpse, how)
}

# Rust asks for the data as often as it needs them. It gets the samples in the order of `columns`.
search_subtypes <- function(input, columns, settings, how) {
  search <- core_value(.Call(wrap__subtypes_start, c(reading_of(input, columns), settings)))
  finish <- function() core_value(.Call(wrap__subtypes_finish, search))
  on.exit(finish())
  read <- function(block, threads) {
    core_value(.Call(wrap__subtypes_read, search, c(block, threads = threads)))
    list(rows = block$count)
  }
  # The search adds up what it reads, so no block may be given to it twice.
  how$accumulates <- TRUE
  repeat {
    run_sites(input$matrices, with_coverages(input, columns), read, how)
    if (!core_value(.Call(wrap__subtypes_next_pass, search, how$threads))) break
  }
  found <- finish()
  found$members <- vapply(
    found$subtypes, function(subtype) subtype$members[order(columns)], numeric(length(columns))
  )
  found
}
