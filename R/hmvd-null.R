# The outcome and covariates of hmvd(), and the regression without features that all sets share.

# Returns the `family`, the `subjects` in use (counted from 0), a `note` to print, what Rust's
# NullFit is made from, and the `outcome` and `design` for another fit.
hmvd_null_fit <- function(y, covariates, data, family, source) {
  given <- subject_tables(y, covariates, data, source)
  subjects <- listed_subjects(given, source)
  if (!is.null(data)) subjects$samples <- with_sample_sheet(subjects, given$data)
  y <- without_status_codes(outcome_values(given$y, subjects, source), family)
  covariates <- given$covariates
  variables <- if (!is.null(covariates)) adjusting_variables(covariates, subjects, "covariates")
  used <- complete_subjects(y, variables)
  outcome <- coded_outcome(y[used], family)
  design <- null_design(variables, used)
  c(
    fit_null(outcome$y, design, outcome$family),
    list(family = outcome$family, subjects = subjects$rows[used] - 1L, male = numeric()),
    list(outcome = outcome$y, design = design, covariates = names(variables)),
    note = paste0(
      outcome$note,
      if (length(variables) > 0) paste0("; adjusted for ", count_of(length(variables), "covariate"))
    )
  )
}

# The subjects to match against, and their `rows` in `x`. A genotype file cannot be subsetted in the
# call, so those of its subjects that are absent from something `given` are left out.
listed_subjects <- function(given, source) {
  listed <- rep(TRUE, source$subjects)
  if (isTRUE(source$genotyped) && !is.null(source$sample_names)) {
    listed <- Reduce(`&`, lapply(given, has_entry, source$sample_names), listed)
  }
  if (!all(listed)) {
    inform(
      "Left out ", count_of(sum(!listed), "subject"), " of `x` with no entry for the outcome or ",
      "the covariates: ", listing(source$sample_names[!listed], 3), "."
    )
  }
  list(
    n_samples = sum(listed), rows = which(listed), sample_names = source$sample_names[listed],
    samples = if (all(listed)) source$samples else source$samples[listed, , drop = FALSE]
  )
}

# TRUE for all if `given` names none of them, which is then for the matcher to settle.
has_entry <- function(given, sample_names) {
  ids <- if (is.data.frame(given)) {
    suppressWarnings(table_sample_names(given, rownames(given), sample_names, "", FALSE))$names
  } else if (is.atomic(given)) {
    rownames(given) %or% names(given)
  }
  keys <- if (!is.null(ids)) matching_keys(ids, sample_names)
  if (isTRUE(keys$found > 0)) keys$samples %in% keys$given else TRUE
}

outcome_values <- function(y, subjects, source) {
  if (is.character(y) && length(y) == 1) y <- table_columns(y, subjects, "y")
  # One of two columns may hold the names.
  if (is.data.frame(y) && ncol(y) == 2) y <- aligned(y, subjects, "y", variables = TRUE)
  if (is_tabular(y) && ncol(y) == 1) y <- only_column(as.data.frame(y))
  kinds <- c(is.numeric(y), is.logical(y), is.factor(y), is.character(y))
  if (!any(kinds) || length(dim(y)) > 1) {
    abort(
      "`y` must be a vector with one outcome for each subject, not ", describe(y), ".",
      if (is_tabular(y)) " The outcome comes first, as in `hmvd(outcome, features)`."
    )
  }
  check_subjects_in_rows(length(y), source)
  aligned(y, subjects, "y")
}

only_column <- function(frame) {
  named <- is.character(attr(frame, "row.names"))
  stats::setNames(frame[[1]], if (named) rownames(frame))
}

check_subjects_in_rows <- function(n, source) {
  if (!source$by_row && n != source$subjects && n == source$features) {
    abort_data(
      "`y` has ", count_of(n, "entry", "entries"), ", but `x` has ",
      count_of(source$subjects, "row"), " and ", count_of(source$features, "column"),
      ", so it looks transposed. Subjects go in rows: did you mean `t(x)`?"
    )
  }
}

complete_subjects <- function(y, variables) {
  is_infinite <- function(values) is.numeric(values) && any(is.infinite(values))
  if (is_infinite(y)) {
    abort_data("`y` has infinite values. Set them to NA to leave those subjects out.")
  }
  if (any(vapply(variables, is_infinite, NA))) {
    abort_data("`covariates` has infinite values. Set them to NA to leave those subjects out.")
  }
  lacks <- function(values) rowSums(matrix(is_blank(values), length(y))) > 0
  used <- !Reduce(`|`, lapply(variables, lacks), is_blank(y))
  if (sum(used) < 3) {
    abort_data(
      "`y` and `covariates` are complete for only ", count_of(sum(used), "subject"),
      "; the test needs at least 3."
    )
  }
  if (!all(used)) {
    inform("Dropped ", count_of(sum(!used), "subject"), " with a missing outcome or covariate.")
  }
  used
}

# The outcome as numbers, its `family`, and a `note` that describes it.
coded_outcome <- function(y, family) {
  keys <- if (is.numeric(y)) as.double(y) else label_key(y)
  values <- unique(keys)
  if (length(values) == 1) abort_data("`y` is constant: every value is ", listing(y[1]), ".")
  if (length(values) > 2) check_continuous(y, values, family)
  if (length(values) > 2 || is.numeric(y) && family == "gaussian") {
    note <- paste("continuous outcome of", count_of(length(y), "subject"))
    return(list(y = keys, family = "gaussian", note = note))
  }
  if (is.numeric(y)) review_outcome_codes(y, values, "binomial")
  is_case <- keys != control_value(y, values)
  labels <- trim_label(y[match(c(FALSE, TRUE), is_case)])
  list(
    y = as.double(is_case), family = if (family == "auto") "binomial" else family,
    note = group_note(list(labels = labels), tabulate(is_case + 1, 2))
  )
}

check_continuous <- function(y, values, family) {
  if (!is.numeric(y) || family == "binomial") {
    abort_data(
      "`y` must have two values", if (family != "binomial") " or be numeric", ", but has ",
      format_count(length(values)), ": ", listing(unique(y)), "."
    )
  }
  review_outcome_codes(y, values, family)
}

# The test is the same either way; this only settles the sign of the estimates.
control_value <- function(y, values) {
  if (is.numeric(y)) {
    return(min(values))
  }
  usual <- grepl(control_names, gsub("[ ._-]", "", values))
  if (sum(usual) == 1) {
    return(values[usual])
  }
  intersect(if (is.factor(y)) label_key(levels(y)) else sort(values, method = "radix"), values)[1]
}

# An orthonormal basis of the intercept and the covariates.
null_design <- function(variables, used) {
  columns <- matrix(0, sum(used), 0)
  if (length(variables) > 0) {
    frame <- variables[used, , drop = FALSE]
    frame[] <- Map(as_regressor, frame, names(frame))
    refuse_full_design(max(vapply(frame, nlevels, 0)), sum(used))
    columns <- covariate_columns(frame, attr(variables, "terms"))
    # The offset of a date or a position must not pass for collinearity.
    columns <- columns - rep(columns[1, ], each = nrow(columns))
  }
  basis <- orthonormal_basis(cbind(1, columns))
  refuse_full_design(ncol(basis), nrow(basis))
  basis
}

refuse_full_design <- function(parameters, subjects) {
  if (parameters > subjects - 2) {
    abort_data(
      "`covariates` take ", count_of(parameters, "parameter"), " for ",
      count_of(subjects, "subject"), ", which leaves nothing to test. Is one of them an identifier?"
    )
  }
}

orthonormal_basis <- function(columns) {
  decomposition <- qr(columns, tol = 1e-9)
  qr.qy(decomposition, diag(1, nrow(columns), decomposition$rank))
}

fit_null <- function(y, basis, family) {
  if (family == "gaussian") fit_linear_null(y, basis) else fit_logistic_null(y, basis)
}

fit_linear_null <- function(y, basis) {
  unit <- max(abs(y))
  centred <- y / unit - mean(y / unit)
  residuals <- drop(centred - basis %*% crossprod(basis, centred))
  if (max(abs(residuals)) < max(1e-10 * max(abs(centred)), 1e-14)) refuse_explained_outcome(basis)
  sigma <- sqrt(sum(residuals^2) / (nrow(basis) - ncol(basis)))
  residuals <- residuals / sigma
  list(
    basis = basis, fitted = log_spreads(residuals, basis), residuals = residuals,
    sigma = sigma * unit
  )
}

# The log of each subject's expected absolute residual, by gamma regression on the covariates. Its
# weights are constant, so each step is a projection. The cap keeps outliers from steering it.
log_spreads <- function(residuals, basis) {
  sizes <- abs(residuals) / mean(abs(residuals))
  fitted <- numeric(length(sizes))
  for (step in seq_len(if (ncol(basis) > 1) 8 else 0)) {
    fitted <- fitted + drop(basis %*% crossprod(basis, pmin(sizes * exp(-fitted), 5) - 1))
  }
  # Rounding ties the subjects who have the same covariates.
  round(fitted, 6) + 0
}

fit_logistic_null <- function(y, basis) {
  log_odds <- rep(stats::qlogis(mean(y)), length(y))
  if (ncol(basis) > 1) {
    # A batch of only controls has infinite log odds, and rightly ends up with no weight.
    fit <- suppressWarnings(stats::glm.fit(
      basis, y,
      family = stats::binomial(), control = list(epsilon = 1e-10, maxit = 100)
    ))
    if (all(abs(y - fit$fitted.values) < 1e-4)) refuse_explained_outcome(basis)
    if (!fit$converged || fit$deviance > fit$null.deviance + 1e-6) {
      abort_data(
        "The logistic regression of `y` on `covariates` does not converge. Use fewer of them."
      )
    }
    log_odds <- pmin(pmax(unname(fit$linear.predictors), -30), 30)
  }
  root_weights <- sqrt(stats::plogis(log_odds) * stats::plogis(-log_odds))
  list(basis = orthonormal_basis(basis * root_weights), y = y, log_odds = log_odds)
}

refuse_explained_outcome <- function(basis) {
  if (ncol(basis) == 1) abort_data("`y` is constant, but for rounding error.")
  abort_data("`covariates` determine `y`, which leaves nothing to test. Is the outcome among them?")
}
