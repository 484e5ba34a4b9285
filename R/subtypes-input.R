# The input of find_subtypes() and of its predict(), in the terms of R/two-sample-input.R.

cohort_input <- function(x, data, covariates, assay, coverage) {
  input <- tested_data(x, NULL, assay, coverage)
  if (!is.null(data)) input$samples <- with_sample_sheet(input, data)
  variables <- if (length(covariates) > 0) adjusting_variables(covariates, input, "covariates")
  if (length(variables) == 0) {
    return(input)
  }
  for (name in names(variables)) {
    lacking <- which(rowSums(matrix(is_blank(variables[[name]]), sample_count(input))) > 0)
    if (length(lacking) > 0) {
      abort_data(
        "`covariates` has missing or infinite values: ", listing(name), " for ",
        name_samples(lacking, input), ". Fill them in, or take those samples out of the data."
      )
    }
  }
  variables[] <- Map(as_regressor, variables, names(variables))
  input$covariates <- covariate_columns(variables, attr(variables, "terms"))
  input$covariate_names <- names(variables)
  if (sample_count(input) - centred_qr(input$covariates)$rank < max(sample_count(input) / 3, 6)) {
    abort_data(
      "`covariates` (", listing(names(variables)), ") would explain most of the ",
      count_of(sample_count(input), "sample"), ". Use fewer, or wider categories."
    )
  }
  input
}

# The samples' covariance is inverted and applied to every site, which grows with their square.
check_cohort_size <- function(input) {
  samples <- sample_count(input)
  sites <- nrow(input$matrices[[1]])
  if (samples < 8 || samples > 5000 || sites < 10) {
    abort_data(
      "`x` must have 8 to 5,000 samples and at least 10 sites, not ", count_of(samples, "sample"),
      " and ", count_of(sites, "site"), ".",
      if (samples > sites && sites >= 8) " Samples go in columns: did you mean `t(x)`?"
    )
  }
}

# Groups and strata are for the test alone, and take no sample out of the search.
add_comparison <- function(input, group, chosen, strata, data) {
  if (is.null(group)) {
    given <- names(which(lengths(c(chosen, list(strata = strata))) > 0))
    if (length(given) > 0) abort("`", given[1], "` goes with `group`.")
    return(input)
  }
  input <- add_groups(input, group, chosen, has_sheet = !is.null(data))
  if (anyNA(input$is_case)) inform("Those samples are still searched. Only the test omits them.")
  if (names_columns(group, input)) {
    input$group_column <- if (is.character(group)) group else all.vars(group)
  }
  add_strata(input, strata)
}

# The `levels` at some sites, and from them each sample's `quality` and a `key`. Searching the
# samples in the order of their keys makes the result the same in whatever order they came.
glimpse_samples <- function(input) {
  samples <- seq_len(sample_count(input))
  rows <- even_steps(nrow(input$matrices[[1]]), min(2000, 1e6 %/% length(samples)))
  values <- read_rows(input$matrices, rows)
  sums <- colSums(replace(values, !is.finite(values), -1) * sin(seq_along(rows)))
  depths <- if (!is.null(input$reads)) values[, -samples, drop = FALSE]
  levels <- values[, samples, drop = FALSE] / (depths %or% 1)
  quality <- list("(share missing)" = colMeans(is.na(levels)))
  if (!is.null(depths)) quality[["(read depth)"]] <- colMeans(depths, na.rm = TRUE)
  key <- sums[samples] + if (is.null(depths)) 0 else pi * sums[-samples]
  list(levels = levels, quality = quality, key = key)
}

reading_of <- function(input, columns = seq_len(sample_count(input))) {
  list(
    samples = length(columns), is_counts = !is.null(input$reads),
    covariates = as.double(input$covariates[columns, ])
  )
}

with_coverages <- function(input, columns) {
  c(columns, if (!is.null(input$reads)) columns + length(columns))
}

# Any `rows` as the search saw them: levels for counts, and without the covariates' part.
adjusted_rows <- function(input, rows, threads) {
  samples <- seq_len(sample_count(input))
  values <- read_rows(input$matrices, rows)
  block <- matrix_block(values, seq_along(rows), with_coverages(input, samples))
  settings <- c(reading_of(input), min_diff = 0)
  adjusted <- core_value(.Call(wrap__subtypes_values, settings, c(block, threads = threads)))
  matrix(adjusted, length(rows), length(samples), byrow = TRUE)
}

# The sites' names, or else their positions, by which two cohorts are matched. NULL for neither.
site_ids <- function(input) {
  columns <- input$annotation$columns
  if (!is.null(input$site_names)) {
    table_row_names(input$site_names, length(input$site_names), "site")
  } else if (has_positions(columns)) {
    chromosome <- columns[[position_columns(columns)[["chromosome"]]]]
    make.unique(paste0(chromosome, ":", number_labels(site_starts(columns))))
  }
}
