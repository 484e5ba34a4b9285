#' @rdname find_subtypes
#' @param object The result of `find_subtypes()`.
#' @param newdata New samples, on the same scale and normalised alike. Sites are matched by name, or
#'   else by position. Missing sites make the probabilities less certain.
#' @export
predict.tiltmix_subtypes <- function(object, newdata, ..., data = NULL, covariates = NULL,
                                     assay = NULL, coverage = NULL) {
  check_dots(...)
  if (missing(newdata)) {
    return(object$members)
  }
  if (is.numeric(newdata) && is.null(dim(newdata))) newdata <- as.matrix(newdata)
  input <- cohort_input(newdata, data, covariates, assay, coverage)
  labels <- colnames(object$members)
  members <- matrix(
    NA_real_, sample_count(input), length(labels), dimnames = list(input$sample_names, labels)
  )
  if (length(members) == 0) {
    return(members)
  }
  if (length(object$about$covariates) > 0 && is.null(input$covariates)) {
    warn(
      "The subtypes were found after removing ", listing(object$about$covariates), ", whose ",
      "effects are still in `newdata`. Give its `covariates` too."
    )
  }
  values <- signature_values(object, input)
  check_same_scale(object$signatures, values)
  judged <- Map(judge_samples, object$signatures, values)
  warn_of_thin_signatures(vapply(judged, function(own) stats::median(own$share), 0))
  parents <- stats::setNames(object$subtypes$within, labels)
  probability <- function(label) {
    if (is.na(label)) 1 else judged[[label]]$probability * probability(parents[[label]])
  }
  members[] <- vapply(labels, probability, numeric(nrow(members)))
  members
}

judge_samples <- function(signature, values) {
  core_value(.Call(wrap__subtypes_judge, signature, values))
}

# For each subtype, the new samples' values at the sites of its signature.
signature_values <- function(object, input) {
  ids <- site_ids(input)
  by_name <- object$about$has_ids && !is.null(ids)
  if (!by_name && nrow(input$matrices[[1]]) != object$about$n_sites) {
    abort_data(
      "`newdata` has ", count_of(nrow(input$matrices[[1]]), "site"), " and the first cohort had ",
      format_count(object$about$n_sites), ". Both need site names, to be matched by them."
    )
  }
  if (!by_name && (object$about$has_ids || !is.null(ids))) {
    inform("Matched the sites by their order, as only one cohort has names for them.")
  }
  rows <- lapply(object$signatures, function(own) if (by_name) match(own$site, ids) else own$row)
  distinct <- sort(unique(unlist(rows)))
  if (length(distinct) == 0) {
    abort_data(
      "`newdata` has none of the subtypes' sites, such as ",
      listing(object$signatures[[1]]$site, 3), ". Its rows are ", listing(ids, 3), "."
    )
  }
  values <- adjusted_rows(input, distinct, threads = 1L)
  lapply(rows, function(own) values[match(own, distinct), , drop = FALSE])
}

# On another scale most values lie far outside a signature's limits, where they would all be cut
# off, or else all sites are much alike.
check_same_scale <- function(signatures, values) {
  part <- function(name) unlist(lapply(signatures, `[[`, name), use.names = FALSE)
  middles <- unlist(lapply(values, apply, 1, stats::median, na.rm = TRUE), use.names = FALSE)
  known <- !is.na(middles)
  low <- part("low")[known]
  high <- part("high")[known]
  middles <- middles[known]
  if (length(middles) < 10) {
    return(invisible())
  }
  outside <- pmax(low - middles, middles - high) > 2 * (high - low)
  shrunk <- stats::sd(middles) < stats::sd(part("centre")[known]) / 4
  if (mean(outside) > 0.5 || shrunk) {
    span <- function(v) paste(signif(range(v), 2), collapse = " to ")
    abort_data(
      "`newdata` is on another scale: at the subtypes' sites it lies at ", span(middles),
      ", and the first cohort at ", span(part("centre")[known]), ". Give both as betas, or both ",
      "as M-values."
    )
  }
}

warn_of_thin_signatures <- function(shares) {
  thin <- shares[shares < 1 / 3]
  if (length(thin) > 0) {
    warn(
      "`newdata` lacks most of the signature of ",
      toString(paste0(names(thin), " (", percent(1 - thin), ")")),
      ". Those probabilities are uncertain, and NA for a sample with none of the sites."
    )
  }
}
