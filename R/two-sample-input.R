# Turns any way of calling a two-sample test into one description of the data:
#   matrices      one or two matrices, in memory or not, which side by side hold all samples
#   reads         for read counts, the coverages; they also follow the counts in `matrices`
#   is_case       for each sample; NA if it is left out
#   labels        the names of the control and the case group
#   sample_names  NULL if there are none, as for all that follow
#   site_names
#   annotation    see site_annotation()
#   strata        each sample's stratum, as a number
#   covariates    a numeric matrix with a row for each sample, without an intercept; it is made
#                 from the variables in `covariate_names`
#   adjustments   lines that describe those two
#   single        whether the call is about one site

two_sample_input <- function(x, y, group, control, data = NULL, covariates = NULL, strata = NULL,
                             assay = NULL, case = NULL, annotation = NULL, coverage = NULL) {
  given <- as_reads(x, y, assay, coverage)
  x <- given$x
  y <- given$y
  chosen <- list(control = control, case = case)
  input <- if (inherits(x, "formula")) {
    formula_input(x, if (is.null(data)) y else data, group, chosen, assay)
  } else if (is.null(y)) {
    grouped_input(x, group, chosen, data, assay)
  } else if (!is.null(group)) {
    abort("Give either `y` or `group`, not both.")
  } else if ("(Intercept)" %in% colnames(y)) {
    abort("`y` is a design matrix. Give the labels as `group`, and other terms as `covariates`.")
  } else if (!is_tabular(y) && (is_tabular(x) || !is_numeric_or_missing(y))) {
    grouped_input(x, y, chosen, data, assay)
  } else {
    separate_input(x, y, chosen, data, assay)
  }
  if (!input$single) {
    n_sites <- nrow(input$matrices[[1]])
    input$annotation <- site_annotation(annotation, input$site_names, n_sites, input$annotation)
  }
  input <- add_covariates(add_strata(input, strata), covariates)
  review_values(input, coverage, assay)
  input
}

formula_input <- function(formula, data, group, chosen, assay) {
  if (is_container(data)) {
    abort("A formula takes a data frame. For ", describe(data), ", give it as `x`, with `group`.")
  }
  if (is_s4_kind(data, "DataFrame")) data <- plain_frame(data)
  frame <- tryCatch(
    stats::model.frame(formula, data, na.action = stats::na.pass),
    error = function(e) abort("The formula could not be evaluated: ", conditionMessage(e))
  )
  if (length(formula) != 3 || ncol(frame) != 2 || is_tabular(frame[[1]]) || !is.null(group)) {
    abort(
      "The formula must have the form `value ~ group`, and replaces the argument `group`. ",
      "Other variables go in `covariates` or `strata`."
    )
  }
  values <- frame[[1]]
  if (is.numeric(values)) names(values) <- rownames(frame)
  input <- grouped_input(values, stats::setNames(frame[[2]], names(values)), chosen, NULL, assay)
  input$samples <- if (!is.null(data)) as.list(data)
  input
}

grouped_input <- function(x, group, chosen, data, assay) {
  source <- site_source(x, "x", assay)
  group <- group %or% source$own_group
  if (is.null(group)) {
    abort("Give `group` to say which samples are cases, or give the cases' values as `y`.")
  }
  input <- c(
    list(matrices = c(list(source$values), source$reads), single = !is_tabular(x)), source[-1]
  )
  if (!is.null(data)) input$samples <- with_sample_sheet(input, data)
  add_groups(input, group, chosen, has_sheet = !is.null(data))
}

add_groups <- function(input, group, chosen, has_sheet) {
  if (is.atomic(group) && !names_columns(group, input)) {
    check_orientation(input$matrices[[1]], group)
    if (is.null(c(names(group), dim(group))) && !has_sheet) input$unnamed <- "group"
  }
  variables <- sample_variables(group, input, "group")
  if (length(variables) != 1 || !is.atomic(variables[[1]]) || is_tabular(variables[[1]])) {
    refuse_group(group)
  }
  c(input, resolve_groups(variables[[1]], chosen$control, chosen$case))
}

refuse_group <- function(group) {
  abort(
    "`group` must be a vector with one label per sample, or the name of one column of the sample ",
    "table, not ", describe(group), ".",
    if (inherits(group, "formula") || is_tabular(group)) " Other variables go in `covariates`."
  )
}

refuse_unused_data <- function() {
  abort(
    "`data` goes with a formula, as in `value ~ group`, or with `group`. It does not go with `y`."
  )
}

check_orientation <- function(values, group) {
  if (length(group) != ncol(values) && length(group) == nrow(values) && nrow(values) > 1) {
    abort_data(
      "`group` has ", length(group), " entries, but `x` has ", ncol(values), " columns and ",
      nrow(values), " rows. Sites go in rows and samples in columns: did you mean `t(x)`?"
    )
  }
}

separate_input <- function(x, y, chosen, data, assay) {
  if (any(lengths(chosen) > 0)) {
    abort(
      "`case` and `control` go with `group`. With two samples, `x` holds the controls, `y` the ",
      "cases."
    )
  }
  if (!is.null(data)) refuse_unused_data()
  controls <- site_source(x, "x", assay)
  cases <- site_source(y, "y", assay)
  check_same_sites(controls, cases)
  check_same_reads(controls, cases)
  single <- !is_tabular(x) && !is_tabular(y)
  if (single) warn_if_labels(x, y)
  shared <- intersect(names(controls$samples), names(cases$samples))
  list(
    matrices = c(list(controls$values, cases$values), controls$reads, cases$reads),
    reads = c(controls$reads, cases$reads),
    n_samples = ncol(controls$values) + ncol(cases$values),
    single = single,
    site_names = if (is.null(controls$site_names)) cases$site_names else controls$site_names,
    sample_names = joined_names(controls, cases),
    samples = if (length(shared) > 0) rbind(controls$samples[shared], cases$samples[shared]),
    annotation = controls$annotation,
    is_case = rep(c(FALSE, TRUE), c(ncol(controls$values), ncol(cases$values))),
    labels = c(control = "x", case = "y")
  )
}

warn_if_labels <- function(x, y) {
  codes <- sort(unique(y))
  is_coded <- length(codes) == 2 && all(codes %in% -1:2)
  if (is_coded && length(x) == length(y) && any(x != round(x) | abs(x) > 9, na.rm = TRUE)) {
    warn(
      "`y` is taken as the cases' values, but holds only ", codes[1], " and ", codes[2],
      ". Did you mean `group = y`?"
    )
  }
}

check_same_sites <- function(controls, cases) {
  if (nrow(controls$values) != nrow(cases$values)) {
    abort_data(
      "`x` has ", count_of(nrow(controls$values), "row"), " and `y` has ",
      format_count(nrow(cases$values)), ". They must hold the same sites in rows."
    )
  }
  if (ncol(controls$values) == 0 || ncol(cases$values) == 0) {
    abort_data("`x` and `y` must both hold some samples.")
  }
  differ <- which(controls$site_names != cases$site_names)
  if (length(differ) > 0) {
    abort_data(
      "`x` and `y` must hold the same sites in the same order, but row ", differ[1], " is ",
      listing(controls$site_names[differ[1]]), " in `x` and ", listing(cases$site_names[differ[1]]),
      " in `y`. Try `y[rownames(x), ]`."
    )
  }
}

joined_names <- function(controls, cases) {
  names_of <- function(part) {
    if (is.null(part$sample_names)) character(ncol(part$values)) else part$sample_names
  }
  named <- length(c(controls$sample_names, cases$sample_names)) > 0
  if (named) c(names_of(controls), names_of(cases))
}

site_names <- function(input) input$site_names

warn_about_sites <- function(status, causes, input) {
  warn_statuses(status, causes, site_names(input), unit = if (!input$single) "site")
}
