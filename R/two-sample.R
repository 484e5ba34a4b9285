# The front end of every test of cases against controls.
#
# A test is a list of
#   name       its function's name, and the start of its results' classes
#   method     its title
#   statistic  the name of its statistic
#   run        function(job, settings): calls Rust on one block
#   pool       the same for the null distributions that sites share, if it has pooled p-values
#   study      a stage of its own in place of that, with the arguments of whole_study()
#   settings   passed on to `run` and `pool`
#   estimates  the names of its own result columns
#   adjust     how covariates are removed: "residuals" (the default), "joint" or "joint_ranks"
#   fewest     the fewest values in a group that it can test, if not 3
#   depth_note what it does with read counts, if it does not thin them
#   exact      TRUE if its pooled p-values are exact, so that its null distributions need no data
#   posterior  TRUE if one site's `posterior` is that of its own model
#   causes     wording for its own statuses, if it has any
#   p_values_only  TRUE if the caller wants no burden, nor the warnings about samples
#   review     function(columns, input): tells the user what the whole run showed

two_sample_causes <- c(
  too_few = "not tested, as a group has fewer than 3 values",
  constant = "not tested, as the values are constant",
  non_finite = "not tested, as there are infinite values",
  separated = "the groups are completely separated, so the statistic is at its upper bound"
)

two_sample_alternative <- paste(
  "With so few samples, test all sites with `subset_test(moderated = TRUE)`, which borrows",
  "strength across them."
)

two_sample_test <- function(test, input, data_name, p_method, min_p, threads, progress,
                            workers = NULL, checkpoint = NULL) {
  how <- run_options(threads, progress, workers)
  design <- two_sample_design(input, test$adjust, test$fewest)
  review_input(input, design)
  resampling <- two_sample_plan(p_method, min_p, input$single && !isTRUE(test$exact), design$reads)
  columns <- run_two_sample(test, input, design, resampling, how, checkpoint)
  columns <- whole_study(columns, test, input, design, resampling, how)
  own_bounds <- columns[c("share_lower", "share_lower_fall")]
  columns$share_lower <- selected_share_lower(own_bounds)

  p_asymptotic <- stats::pchisq(columns$statistic, columns$df, lower.tail = FALSE)
  shown <- c("n_control", "n_case", "mean_diff", "sd_ratio", if (!isTRUE(test$exact)) "df")
  reported <- c(
    p_value_columns(columns, p_asymptotic, resampling$min_p, two_sample_alternative),
    columns[c(shown, test$estimates, appended_columns)]
  )
  test$p_method <- if (isTRUE(test$exact)) "permutation" else p_method_name(resampling)
  warn_statuses(
    columns$status, c(test$causes, two_sample_causes), site_names(input),
    unit = if (!input$single) "site"
  )
  test$review(columns, input)
  if (input$single) {
    samples <- sample_results(columns, input, design, isTRUE(test$posterior))
    return(two_sample_result(test, reported, samples, input, data_name))
  }
  table <- two_sample_table(test, reported, input, design)
  if (isTRUE(test$p_values_only)) {
    return(table)
  }
  review_missing(columns, input, design)
  with_burden(with_own_bounds(table, own_bounds), input, how)
}

review_input <- function(input, design) {
  if (!isTRUE(design$reads)) warn_of_ratios(input$matrices)
}

design_notes <- function(input, test) {
  depth <- if (!is.null(input$reads)) test$depth_note %or% depth_note
  c(input$adjustments, depth, min_diff_note(input$min_diff))
}

# `ids` name the rows, and `...` goes to new_table().
two_sample_table <- function(test, columns, input, design, ids = site_names(input), ...) {
  annotation <- input$annotation$columns
  last <- which(names(columns) %in% appended_columns)
  columns <- c(columns, annotation)
  names(columns) <- make.unique(names(columns))
  new_table(
    c(columns[-last], columns[last]), ids,
    c(paste0(test$name, "_table"), "tiltmix_two_sample_table"), test$method,
    p_method = test$p_method,
    notes = c(group_note(input), design_notes(input, test)), groups = input$labels,
    advice = publishing_advice(test),
    settings = test$settings, test = test$name, design = design,
    sample_names = input$sample_names, n_samples = length(input$is_case),
    annotation = utils::tail(names(columns), length(annotation)), genome = input$annotation$genome,
    ...
  )
}

# One row for each sample that has a group, in the data's order.
sample_results <- function(columns, input, design, own_posterior) {
  restore <- order(design$columns)
  signed <- columns$sample_affected[restore]
  probability <- abs(signed)
  data.frame(
    sample = if (is.null(input$sample_names)) NA else input$sample_names[design$columns[restore]],
    is_case = design$is_case[restore] == 1,
    value = columns$sample_value[restore],
    posterior = if (own_posterior) columns$sample_posterior[restore] else probability,
    adjusted = columns$sample_adjusted[restore],
    probability, signed, stratum = design_strata(design)[restore]
  )
}

two_sample_result <- function(test, row, samples, input, data_name) {
  cases <- samples[samples$is_case, ]
  named <- any(!is.na(cases$sample) & nzchar(cases$sample))
  result <- new_test(
    row, c(paste0(test$name, "_test"), "tiltmix_two_sample_test"), test$method, data_name,
    statistic_name = test$statistic,
    p_method = test$p_method,
    parameter = c(df = row[["df"]]),
    estimate = unlist(row[c(test$estimates, "mean_diff", "sd_ratio")]),
    posterior = stats::setNames(cases$posterior, if (named) cases$sample),
    notes = c(group_note(input, c(row$n_control, row$n_case)), design_notes(input, test)),
    groups = input$labels, covariates = input$covariate_names, samples = samples,
    settings = test$settings, min_diff = input$min_diff %or% 0, site = input$site_label
  )
  # Added afterwards, so that `share` stays a field of its own too.
  result$estimate[["share"]] <- row$share
  result
}
