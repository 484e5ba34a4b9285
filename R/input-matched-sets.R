# Covariates that fit some samples exactly or nearly so, as a term for each patient does.
#
# They are found from the span of the model matrix, so that its coding does not matter.

# A set of more samples than this leaves residuals that are near enough to independent.
largest_matched_set <- 4

# Leaves out the samples that the covariates make useless. If most samples are in sets of up to
# three, all sets become strata, for a test that `compares_within` them.
# `former` keeps what was given.
with_matched_sets <- function(input, compares_within = TRUE) {
  used <- which(!is.na(input$is_case))
  sets <- if (!is.null(input$covariates)) matched_sets(input$covariates[used, , drop = FALSE])
  if (all(sets == 0)) {
    return(input)
  }
  input$former <- list(
    is_case = input$is_case, strata = input$strata, covariates = input$covariates
  )
  size <- tabulate(sets + 1)[sets + 1]
  is_matched <- mean(sets > 0 & size < largest_matched_set) > 0.5
  if (!is_matched) sets[size > 1] <- 0
  set <- replace(rep(NA, length(input$is_case)), used, sets)
  if (is_matched && compares_within) {
    input <- with_strata(input, paste(input$strata, set), input$covariate_names)
    input["covariates"] <- list(within_strata(input$covariates, input$strata))
    if (is.null(input$covariates)) {
      input$adjustments <- paste(input$adjustments[1], "of", toString(input$covariate_names))
      input$covariate_names <- NULL
    }
    return(input)
  }
  input <- keep_mixed_strata(input, set, input$covariate_names)
  if (!is.null(input$strata)) input$strata[is.na(input$is_case)] <- NA
  input
}

# Each sample's set, or 0 if it has none. A set's indicator is a combination of the columns, so its
# members' residuals add up to 0 whatever the values are.
matched_sets <- function(columns) {
  fit <- centred_qr(columns)
  basis <- cbind(1 / sqrt(nrow(columns)), qr.Q(fit)[, seq_len(fit$rank), drop = FALSE])
  fitted <- which(rowSums(basis^2) > 1 / largest_matched_set - 1e-8)
  covariance <- diag(length(fitted)) - tcrossprod(basis[fitted, , drop = FALSE])
  variances <- diag(covariance)
  grow <- function(members) {
    with_set <- rowSums(covariance[, members, drop = FALSE])
    if (sum(with_set[members]) < 1e-9) {
      paste(sort(members), collapse = " ")
    } else if (length(members) < min(largest_matched_set, length(fitted))) {
      grow(c(members, which.min(replace(variances + 2 * with_set, members, Inf))))
    } else {
      NA_character_
    }
  }
  found <- vapply(seq_along(fitted), grow, "")
  codes <- match(found, unique(found))
  is_agreed <- !is.na(found) & tabulate(codes)[codes] == lengths(strsplit(found, " "))
  replace(integer(nrow(columns)), fitted[is_agreed], codes[is_agreed])
}

# What the `columns` have beyond the strata, or NULL if nothing.
within_strata <- function(columns, strata) {
  used <- !is.na(strata)
  kept <- columns[used, , drop = FALSE]
  left <- kept - (rowsum(kept, strata[used]) / tabulate(strata))[strata[used], , drop = FALSE]
  columns[used, ] <- left
  varies <- colSums(left^2) > 1e-18 * colSums(kept^2)
  if (any(varies)) columns[, varies, drop = FALSE]
}
