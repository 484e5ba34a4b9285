# Strata and covariates, checked and added to the input of a two-sample test.

adjusting_variables <- function(given, input, name) {
  variables <- sample_variables(given, input, name)
  usable <- vapply(variables, function(v) is.atomic(v) && !is.complex(v) && !is.raw(v), NA)
  if (!all(usable)) {
    abort("`", name, "` must hold numbers or labels, unlike ", listing(names(usable)[!usable]), ".")
  }
  check_complete(variables, input, name)
  variables
}

# Numbers labels as they first appear, so that neither the locale nor a factor's levels matter.
label_codes <- function(labels) {
  if (!is.numeric(labels)) labels <- trim_label(labels)
  match(labels, unique(labels))
}

add_strata <- function(input, strata) {
  variables <- if (length(strata) > 0) adjusting_variables(strata, input, "strata")
  if (length(variables) == 0) {
    return(input)
  }
  if (any(vapply(variables, NCOL, 0) > 1)) abort("Each variable of `strata` must be one column.")
  stratum <- do.call(paste, unname(lapply(variables, label_codes)))
  if (!any(is_mixed(stratum, input$is_case))) {
    abort_data(
      "`strata` (", listing(names(variables)), ") determines the group: no stratum holds both ",
      "a control and a case, so there is nothing to compare. Use wider strata, or none."
    )
  }
  with_strata(input, stratum, names(variables))
}

is_mixed <- function(stratum, is_case) {
  stratum %in% intersect(stratum[which(is_case)], stratum[which(!is_case)])
}

# `stratum` labels the samples, and comes from the variables with these `names`.
with_strata <- function(input, stratum, names) {
  input <- keep_mixed_strata(input, stratum, names)
  used <- !is.na(input$is_case)
  input$strata <- replace(match(stratum, unique(stratum[used])), !used, NA)
  note <- paste("compared within", count_of(max(input$strata[used]), "stratum", "strata"))
  others <- grep("^compared within", input$adjustments, value = TRUE, invert = TRUE)
  input$adjustments <- c(note, others)
  input
}

keep_mixed_strata <- function(input, stratum, names) {
  alone <- which(!is_mixed(stratum, input$is_case) & !is.na(input$is_case))
  if (length(alone) == sum(!is.na(input$is_case))) refuse_confounding(names)
  if (length(alone) > 0) {
    cases <- sum(input$is_case[alone])
    inform(
      "Dropped ", count_of(length(alone), "sample"), " (", count_of(cases, "case"), " and ",
      count_of(length(alone) - cases, "control"), ") that ", listing(names), " cannot match with ",
      "any of the other group: ", if (is.null(input$sample_names)) "numbers ",
      listing(input$sample_names[alone] %or% alone),
      ". See `vignette(\"paired\")` for how to use them."
    )
  }
  input$is_case[alone] <- NA
  input
}

add_covariates <- function(input, covariates) {
  variables <- if (length(covariates) > 0) adjusting_variables(covariates, input, "covariates")
  if (length(variables) == 0) {
    return(input)
  }
  used <- !is.na(input$is_case)
  frame <- variables[used, , drop = FALSE]
  frame[] <- Map(as_regressor, frame, names(frame))
  check_group_is_free(frame, input$is_case[used])
  columns <- covariate_columns(frame, attr(variables, "terms"))
  if (explains_group(columns, input$is_case[used])) refuse_confounding(names(frame))
  input$covariates <- matrix(NA_real_, length(used), ncol(columns))
  input$covariates[used, ] <- columns
  input$covariate_names <- names(frame)
  levels <- vapply(frame, nlevels, 0)
  shown <- paste0(names(frame), ifelse(levels > 2, paste0(" (", levels, " levels)"), ""))
  input$adjustments <- c(input$adjustments, paste("adjusted for", paste(shown, collapse = ", ")))
  input
}

# Numbers, dates among them, or a factor of at least two levels.
as_regressor <- function(values, name) {
  if (!is.factor(values) && !is.character(values)) {
    if (is.vector(values, "numeric") || inherits(values, "integer64")) {
      warn_if_not_a_quantity(as.double(values), name)
    }
    return(structure(as.double(values), dim = if (is.matrix(values)) dim(values)))
  }
  if (is.matrix(values)) abort("`covariates` has a matrix of text, ", listing(name), ".")
  codes <- label_codes(values)
  warn_if_not_categories(values, name)
  if (max(codes) > 1) factor(codes) else rep(1, length(codes))
}

# The model matrix without its intercept, which the regression always has.
covariate_columns <- function(frame, terms = NULL) {
  if (is.null(terms)) {
    names(frame) <- paste0("v", seq_along(frame))
    terms <- stats::terms(stats::reformulate(names(frame)))
  }
  attr(terms, "intercept") <- 1L
  attr(frame, "terms") <- terms
  contrasts <- lapply(Filter(is.factor, frame), function(column) "contr.treatment")
  stats::model.matrix(terms, frame, if (length(contrasts) > 0) contrasts)[, -1, drop = FALSE]
}

check_group_is_free <- function(frame, is_case) {
  for (index in seq_along(frame)) {
    values <- frame[[index]]
    determines <- explains_group(covariate_columns(frame[index]), is_case) ||
      is.vector(values, "numeric") && separates_groups(values, is_case)
    if (determines) refuse_confounding(names(frame)[index])
  }
}

centred_qr <- function(columns) qr(sweep(columns, 2, colMeans(columns)))

explains_group <- function(columns, is_case) {
  max(abs(qr.resid(centred_qr(columns), is_case - mean(is_case)))) < 1e-7
}

# Such as a stage of 0 in all controls. In very small groups it can happen by chance.
separates_groups <- function(values, is_case) {
  apart <- max(values[is_case]) < min(values[!is_case]) ||
    min(values[is_case]) > max(values[!is_case])
  apart && choose(length(is_case), sum(is_case)) > 1e4
}

refuse_confounding <- function(names) {
  abort_data(
    "In `covariates`, ", listing(names, 10),
    if (length(names) > 1) " together determine" else " determines",
    " the group, so adjusting would remove the very difference that is tested. Leave ",
    if (length(names) > 1) "one" else "it", " out."
  )
}
