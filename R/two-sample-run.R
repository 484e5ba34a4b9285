# Runs a test of cases against controls on every row. R/two-sample.R says what a test is.

run_options <- function(threads, progress, workers = NULL) {
  list(
    threads = check_threads(threads), progress = check_progress(progress),
    workers = check_workers(workers)
  )
}

# Rust's columns for all rows of the input, with any resampled p-values. Pooled ones are still to
# be filled in, by whole_study().
run_two_sample <- function(test, input, design, resampling, how, checkpoint = NULL) {
  if (!is.null(checkpoint)) {
    folder <- checkpoint_folder(checkpoint)
    data <- data_fingerprint(input$matrices, site_names(input), how)
    run <- describe_run(test, input, design, resampling, data)
    seed <- if (!is_pooled(resampling)) resampling$seed
    how$checkpoint <- open_checkpoint(folder, run, seed, former_run(run, test, input, resampling))
    if (!is.null(how$checkpoint$seed)) resampling$seed <- how$checkpoint$seed
    if (!is_pooled(resampling)) {
      how$quick <- block_tester(test$run, test$settings, design, NULL, input$single)
    }
  }
  tester <- block_tester(test$run, test$settings, design, resampling, input$single)
  run_sites(input$matrices, design$columns, tester, how)
}

# All that decides a run's results, in the words that a refusal to resume uses. Checkpoints store
# this list, so its names and contents must not change: a later setting is NULL at the value that
# gives the earlier behaviour.
describe_run <- function(test, input, design, resampling, data) {
  cases <- design$columns[design$is_case == 1]
  c(
    list(
      test = test$name,
      data = data,
      group = list(controls = sort(setdiff(design$columns, cases)), cases = sort(cases)),
      strata = input$strata,
      covariates = input$covariates,
      p_method = p_method_name(resampling),
      min_p = resampling$min_p,
      adjust = design$adjust,
      coverage = design$reads,
      sets = input[["sets"]],
      min_diff = design$min_diff,
      x = if (input$single) "one site" else "many sites"
    ),
    test$settings
  )
}

# The `run` as releases before 0.4.0 described it: with the design and the defaults as they came.
# The means of sets lie inside their sites' checkpoint, which has vouched for the call.
former_run <- function(run, test, input, resampling) {
  if (is.null(input$is_case)) {
    return(NULL)
  }
  input[names(input$former)] <- input$former
  design <- two_sample_design(input, test$former$adjust %or% test$adjust)
  describe_run(test, input, design, if (is.null(test$former$p_method)) resampling, run$data)
}

# The function that tests one block. Workers are sent all that it encloses, so that is no data.
block_tester <- function(run, settings, design, resampling, sample_results) {
  force(run)
  force(settings)
  terms <- c(design_terms(design), list(
    resampling = resampling, pooled = is_pooled(resampling), sample_results = sample_results
  ))
  function(block, threads) {
    if (terms$reads) block <- with_coverage_columns(block)
    run(c(block, terms, threads = threads), settings)
  }
}

design_terms <- function(design) {
  c(
    design[c("is_case", "stratum_sizes", "covariates")],
    adjust = c(design$adjust, "residuals")[1], reads = isTRUE(design$reads),
    min_diff = design$min_diff %or% 0, fewest = design$fewest
  )
}

# The samples to use, in the order that Rust wants: by stratum, and controls first. `adjust` is
# NULL for plain residuals, as in the designs that release 0.1.0 saved.
two_sample_design <- function(input, adjust = NULL, fewest = NULL) {
  strata <- if (is.null(input$strata)) rep(1L, length(input$is_case)) else input$strata
  columns <- order(strata, input$is_case, na.last = NA)
  list(
    columns = columns,
    is_case = as.integer(input$is_case[columns]),
    stratum_sizes = rle(strata[columns])$lengths,
    covariates = as.double(input$covariates[columns, ]),
    reads = if (!is.null(input$reads)) TRUE,
    adjust = if (!is.null(input$covariates) && !identical(adjust, "residuals")) adjust,
    min_diff = input$min_diff,
    fewest = fewest
  )
}

design_strata <- function(design) rep(seq_along(design$stratum_sizes), design$stratum_sizes)
