#' Run several two-sample tests side by side
#'
#' The p-values of the mixture tests and of the classical tests that their papers compare them
#' with, for one site or a whole array.
#'
#' @section The tests:
#' | name | test | sensitive to |
#' | --- | --- | --- |
#' | `plemt` | [plemt()] with its defaults | mean and spread, in some cases |
#' | `emtest_ls` | [emtest_ls()] with a normal kernel | the same, for normal data |
#' | `est` | the score test of Qin and Liang (2011) | mean, in some cases |
#' | `melrt` | the empirical likelihood test of Liu, Li and Fu (2012) | mean, in some cases |
#' | `mlrt` | the test of Fu, Chen and Kalbfleisch (2009) | the same, for normal data |
#' | `t` | Welch's test, as [stats::t.test()] | mean |
#' | `wilcoxon` | as [stats::wilcox.test()] | location |
#' | `logistic` | the Wald test of the slope in `glm(group ~ x, binomial)` | mean |
#' | `f` | as [stats::var.test()] | spread, for normal data |
#' | `ks` | as [stats::ks.test()] | any difference |
#' | `subset_test` | [subset_test()], only if asked for | mean and spread, in all or some cases |
#'
#' @section What can go wrong:
#' Only `subset_test` permutes, and `plemt` if there are fewer than 40 pairs. Nothing is adjusted
#' for multiple testing. On real arrays `mlrt`, `emtest_ls`, `f` and `est` give p-values that are
#' far too small. [emtest_ls()] itself resamples for that reason, so its p-values differ from this
#' column's.
#'
#' With `covariates`, `adjust = "joint"` compares the tests fairly. With `strata`, only `plemt`,
#' `t`, `wilcoxon`, `logistic` and `subset_test` are available; for pairs, `t` is the paired t-test.
#'
#' A site is `NA`, with a warning, if a group has fewer than 3 values, one is infinite or all are
#' equal. Where the groups do not overlap, `logistic` and `est` mean nothing. `vignette("methods")`
#' defines each test.
#'
#' @param x,y,group,control,case,data,assay The data and their groups, as in [plemt()].
#' @param covariates,strata,adjust The design, as in [plemt()].
#' @param BPPARAM,threads,progress How to run, as in [plemt()].
#' @param ... Must be empty: the arguments after it have to be named.
#' @param tests The names of the tests to run, in the order wanted. By default all but
#'   `"subset_test"`.
#' @param coverage `FALSE` to say that whole numbers are not read counts, which are refused.
#' @return A data frame of class `tiltmix_comparison`, with a row for each site and a column of
#'   p-values for each test. See [tiltmix_comparison] for its summary and plot.
#' @references
#' Fu Y, Chen J and Kalbfleisch JD (2009). Modified likelihood ratio test for homogeneity in a
#' two-sample problem. *Statistica Sinica* 19, 1603-1619.
#'
#' Qin J and Liang KY (2011). Hypothesis testing in a mixture case-control model. *Biometrics* 67,
#' 182-193.
#'
#' Liu Y, Li P and Fu Y (2012). Testing homogeneity in a semiparametric two-sample problem.
#' *Journal of Probability and Statistics* 2012.
#' @examples
#' set.seed(1)
#' study <- simulate_methylation(sites = 300, affected_sites = 0.2, fraction = 0.15)
#' p <- compare_tests(qlogis(study$betas), group = study$samples$group)
#' p
#' summary(p)
#'
#' compare_tests(extra ~ group, data = sleep, control = 1, tests = c("t", "wilcoxon", "ks"))
#' @export
compare_tests <- function(x, y = NULL, ..., group = NULL, control = NULL,
                          tests = c(
                            "plemt", "emtest_ls", "est", "melrt", "mlrt",
                            "t", "wilcoxon", "logistic", "f", "ks"
                          ),
                          data = NULL, assay = NULL, BPPARAM = NULL, # nolint: object_name_linter.
                          threads = getOption("tiltmix.threads", 2), progress = NULL,
                          case = NULL, covariates = NULL, strata = NULL,
                          adjust = c("residuals", "joint"), coverage = NULL) {
  check_dots(...)
  check_given(x)
  chosen <- !identical(tests, eval(formals(compare_tests)$tests))
  tests <- check_tests(tests)
  how <- list(
    threads = check_threads(threads), progress = check_progress(progress),
    workers = check_workers(BPPARAM)
  )
  input <- two_sample_input(
    x, y, group, control, data, covariates, strata, assay, case, coverage = coverage
  )
  if (!is.null(input$reads)) {
    abort_data(
      "`x` holds read counts, for whose depth most of these tests cannot allow. ",
      "Use `subset_test()` or `plemt()`."
    )
  }
  input <- with_matched_sets(input, compares_within = FALSE)
  if (any(input$strata > 1, na.rm = TRUE)) tests <- stratified_tests(tests, chosen)
  uses_adjust <- !all(tests %in% c("t", "logistic", "subset_test"))
  if (uses_adjust) adjust <- with_valid_adjust(list(), adjust, input)$adjust
  adjust <- check_adjust(adjust)
  mixtures <- mixture_definitions()
  mixtures <- mixtures[names(mixtures) %in% tests]
  columns <- comparison_columns(input, tests, mixtures, how, adjust)
  warn_about_sites(columns$status, c(comparison_causes, two_sample_causes), input)
  p_values <- lapply(stats::setNames(nm = tests), function(test) {
    if (test == "plemt" && !is.null(fault_of_small_strata(input))) {
      inform(fault_of_small_strata(input), ", so those of `plemt` are pooled.")
      pooled_test_p_values(c(mixtures$plemt, adjust = adjust), input, how)
    } else if (test %in% names(mixtures)) {
      mixture_p_values(test, mixtures[[test]], columns, input)
    } else if (test == "subset_test") {
      pooled_test_p_values(subset_test_definition(), input, how)
    } else {
      comparator_p_values[[test]](columns)
    }
  })
  structure(
    p_values,
    row.names = table_row_names(site_names(input), length(columns$status), "site"),
    notes = c(group_note(input), input$adjustments),
    class = c("tiltmix_comparison", "data.frame")
  )
}

comparison_causes <- c(
  separated = "the groups do not overlap, so any `est` and `logistic` p-values mean nothing"
)

all_tests <- function() c(eval(formals(compare_tests)$tests), "subset_test")

check_tests <- function(tests) {
  known <- all_tests()
  named <- is.character(tests) && length(tests) > 0
  if (!named || !all(tolower(tests) %in% known)) {
    abort(
      "`tests` must be some of ", listing(known, Inf), ", not ",
      if (named) listing(tests[!tolower(tests) %in% known]) else describe(tests), "."
    )
  }
  unique(tolower(tests))
}

stratified_tests <- function(tests, chosen) {
  others <- intersect(tests, c("emtest_ls", "est", "melrt", "mlrt", "f", "ks"))
  if (chosen && length(others) > 0) {
    abort(
      "`strata` cannot be used with ", listing(others, Inf), ". Leave ",
      if (length(others) > 1) "them" else "it", " out of `tests`, or give batches as `covariates`."
    )
  }
  if (!chosen) inform("Left out ", listing(others, Inf), ", which have no form within strata.")
  setdiff(tests, others)
}

# The tests that have a two-sample definition of their own, with their functions' defaults.
mixture_definitions <- function() {
  with_defaults <- function(define, front) {
    do.call(define, lapply(formals(front)[names(formals(define))], eval))
  }
  list(
    plemt = with_defaults(plemt_definition, plemt),
    emtest_ls = with_defaults(emtest_ls_definition, emtest_ls),
    mlrt = mlrt_definition()
  )
}

# Reads the data once for all tests. A mixture test's columns are named as in "plemt.statistic".
comparison_columns <- function(input, tests, mixtures, how, adjust = NULL) {
  settings <- list(
    wanted = list(
      logistic = any(c("est", "logistic") %in% tests), melrt = "melrt" %in% tests,
      wilcoxon = "wilcoxon" %in% tests, ks = "ks" %in% tests
    ),
    mixtures = lapply(mixtures, `[`, c("run", "settings"))
  )
  design <- two_sample_design(input, adjust)
  tester <- block_tester(run_comparison, settings, design, NULL, FALSE)
  run_sites(input$matrices, design$columns, tester, how)
}

run_comparison <- function(job, settings) {
  classical <- function(job, wanted) core_value(.Call(wrap__compare_block, job, wanted))
  wanted <- settings$wanted
  # Tests of ranks adjust for covariates in a way of their own.
  if (length(job$covariates) > 0 && (wanted$wilcoxon || wanted$ks)) {
    columns <- classical(job, replace(wanted, c("wilcoxon", "ks"), FALSE))
    ranked <- c("wilcoxon", "ties", "aligned_ranks", "ks_p_value")
    columns[ranked] <- classical(job, replace(wanted, c("logistic", "melrt"), FALSE))[ranked]
  } else {
    columns <- classical(job, wanted)
  }
  c(columns, do.call(c, lapply(settings$mixtures, function(test) test$run(job, test$settings))))
}

mixture_p_values <- function(name, test, columns, input) {
  own <- columns[startsWith(names(columns), paste0(name, "."))]
  names(own) <- substring(names(own), nchar(name) + 2)
  # What all tests have in common has been reported already.
  status <- replace(own$status, own$status == columns$status, "ok")
  causes <- c(test$causes, two_sample_causes)
  causes[] <- paste0("for `", name, "`, ", causes)
  warn_about_sites(status, causes, input)
  if (!is.null(own$misfit)) warn_if_not_normal(own$misfit, test, input)
  stats::pchisq(own$statistic, own$df, lower.tail = FALSE)
}

# These need a pass of their own, to find the laws that sites share.
pooled_test_p_values <- function(test, input, how) {
  input[c("site_names", "annotation")] <- NULL
  input <- with_matched_sets(input)
  test$p_values_only <- TRUE
  result <- withCallingHandlers(
    two_sample_test(test, input, "", "pooled", NULL, how$threads, how$progress, how$workers),
    tiltmix_warning = function(w) {
      is_reported <- grepl("(status ", conditionMessage(w), fixed = TRUE)
      if (is_reported) invokeRestart("muffleWarning")
    }
  )
  as.data.frame(result)$p_value
}

# The test's own warning advises arguments that compare_tests() does not have.
warn_if_not_normal <- function(misfit, test, input) {
  tryCatch(review_kernel(misfit, input$single, test$settings), tiltmix_warning = function(w) {
    warn(
      "The controls are not normal, so `emtest_ls`, `mlrt` and `f` p-values can be far too ",
      "small. Leave them out of `tests`, or call `emtest_ls()`, which resamples."
    )
  })
}
