#' Coefficients and predictions of a single-index model
#'
#' Each method uses the model that [bssim()] chose, unless `s` names others on the path.
#'
#' @param object,x A result of [bssim()].
#' @param s Values of `lambda`, each moved to the nearest on the path. After cross-validation, also
#'   `"lambda.min"` or `"lambda.1se"`, as in glmnet.
#' @param standardised Whether to multiply each coefficient by its predictor's standard deviation,
#'   which makes them comparable.
#' @param newx New observations in rows, or a container; by default those fitted. Predictors with
#'   names are matched by them, and then only the selected ones are needed.
#' @param type `"response"`, or `"index"` for `newx %*% coef(object)`.
#' @param extrapolate Beyond the fitted range the link stays `"constant"`, goes on `"linear"`, or is
#'   `NA` (`"none"`).
#' @param digits The number of significant digits to show.
#' @param ... Must be empty, except in `print()` and `tidy()`, which ignore it.
#' @return `coef()` gives a value for each predictor, and `predict()`, `fitted()` and `residuals()`
#'   one for each observation, `NA` if it lacks a value. Several `s` give a matrix. `tidy()` lists
#'   the selected predictors, the strongest first.
#'
#' `summary()` has that table as `terms`, and in `sizes` the best fit of each size. Sizes that score
#' nearly alike are a sign that the selection is uncertain.
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(120 * 30), 120)
#' y <- exp(0.6 * x[, 1] - 0.4 * x[, 2]) + rnorm(120, sd = 0.1)
#' fit <- bssim(x[1:100, ], y[1:100])
#' summary(fit)
#' coef(fit)[fit$selected]
#' cor(predict(fit, x[101:120, ]), y[101:120])
#' head(coef(fit, s = fit$path$lambda[c(1, 20)]))
#' @export
predict.tiltmix_bssim <- function(object, newx = NULL, s = NULL, ...,
                                  type = c("response", "index"),
                                  extrapolate = c("constant", "linear", "none")) {
  check_dots(...)
  type <- check_choice(type, c("response", "index"))
  extrapolate <- check_choice(extrapolate, c("constant", "linear", "none"))
  if (!is.null(newx)) newx <- new_predictors(object, newx)
  along_path(object, s, function(at) {
    index <- if (is.null(newx)) fitted_index(object, at) else new_index(object, at, newx)
    if (type == "index") {
      index
    } else if (is.na(at)) {
      index + mean(object$y, na.rm = TRUE)
    } else {
      stats::setNames(link_values(object$links, at, index, extrapolate), names(index))
    }
  })
}

#' @rdname predict.tiltmix_bssim
#' @export
coef.tiltmix_bssim <- function(object, s = NULL, ..., standardised = FALSE) {
  check_dots(...)
  unit <- if (check_flag(standardised)) object$predictors$sd else 1
  along_path(object, s, function(at) path_coefficients(object, at) * unit)
}

#' @rdname predict.tiltmix_bssim
#' @export
fitted.tiltmix_bssim <- function(object, s = NULL, ...) {
  check_dots(...)
  stats::predict(object, s = s)
}

#' @rdname predict.tiltmix_bssim
#' @export
residuals.tiltmix_bssim <- function(object, s = NULL, ...) {
  check_dots(...)
  object$y - stats::predict(object, s = s)
}

#' @rdname predict.tiltmix_bssim
#' @exportS3Method generics::tidy
tidy.tiltmix_bssim <- function(x, s = NULL, ...) { # nolint: object_name_linter.
  if (length(s) > 1) abort("`s` must be a single value here, not ", describe(s), ".")
  as_tidy(selected_terms(x, path_rows(x, s)))
}

#' @export
as.data.frame.tiltmix_bssim <- function(x, ...) as.data.frame(selected_terms(x, x$chosen), ...)

selected_terms <- function(fit, at) {
  estimate <- path_coefficients(fit, at)
  standardised <- unname(estimate * fit$predictors$sd)
  rows <- utils::head(order(-abs(standardised)), sum(estimate != 0))
  data.frame(
    term = names(estimate)[rows], estimate = unname(estimate[rows]),
    standardised = standardised[rows]
  )
}

#' @rdname predict.tiltmix_bssim
#' @export
print.tiltmix_bssim <- function(x, digits = 3, ...) {
  penalty <- if (is.finite(x$a)) paste("SICA penalty with a =", x$a) else "lasso penalty"
  writeLines(c(
    paste0(
      "Single-index model (BS-SIM): ", count_of(sum(!is.na(x$y)), "observation"), ", ",
      count_of(nrow(x$beta), "predictor")
    ),
    paste0(
      "Path of ", count_of(nrow(x$path), "fit"), ": ", penalty, ", ", count_of(x$knots, "knot"),
      if (x$discrete) ", link smoothed for discrete predictors"
    )
  ))
  if (is.na(x$chosen)) {
    cat("No predictor is selected.\n")
  } else {
    chosen <- x$path[x$chosen, ]
    writeLines(c(
      paste0(
        "Chosen by ", criterion_labels[[x$criterion]], ": lambda = ", signif(x$lambda, digits),
        ", ", count_of(chosen$size, "predictor"), ", in-sample R-squared ",
        signif(r_squared(x, x$chosen), digits)
      ),
      if (!is.null(chosen[["cv"]])) paste("Cross-validated error:", signif(chosen$cv, digits)),
      paste0("Anchor: ", x$anchor, " (scale \"", x$scale, "\")"),
      ""
    ))
    print(selected_terms(x, x$chosen), digits = digits, row.names = FALSE)
  }
  if (x$status != "ok") cat("status: ", x$status, "\n", sep = "")
  invisible(x)
}

#' @rdname predict.tiltmix_bssim
#' @export
summary.tiltmix_bssim <- function(object, ...) {
  check_dots(...)
  path <- object$path
  best <- order(path$size, path[[object$criterion]])
  best <- best[!duplicated(path$size[best])]
  sizes <- data.frame(
    path[best, c("size", "lambda")],
    r_squared = r_squared(object, best), path[best, object$criterion, drop = FALSE],
    chosen = best %in% object$chosen, row.names = NULL
  )
  structure(
    list(
      fit = object, terms = as.data.frame(object), sizes = sizes,
      residuals = stats::quantile(stats::residuals(object), na.rm = TRUE)
    ),
    class = "summary.tiltmix_bssim"
  )
}

#' @export
print.summary.tiltmix_bssim <- function(x, digits = 3, ...) {
  print(x$fit, digits = digits)
  cat("\nResiduals:\n")
  print(x$residuals, digits = digits)
  cat("\nThe best fit of each size (R-squared is in-sample):\n")
  print(x$sizes, digits = digits, row.names = FALSE)
  invisible(x)
}

r_squared <- function(fit, at) {
  1 - fit$path$rss[at] / sum((fit$y - mean(fit$y, na.rm = TRUE))^2, na.rm = TRUE)
}

criterion_labels <- c(
  loggic = "logGIC", logbic = "logBIC", gic = "GIC", bic = "BIC", cv = "cross-validation"
)

# `value(at)` for the row of the path that `s` names, or a matrix of them for several.
along_path <- function(fit, s, value) {
  rows <- path_rows(fit, s)
  if (length(rows) == 1) {
    return(value(rows))
  }
  do.call(cbind, stats::setNames(lapply(rows, value), signif(fit$path$lambda[rows], 4)))
}

# NA stands for the model with no predictors.
path_rows <- function(fit, s) {
  if (is.null(s)) {
    return(fit$chosen)
  }
  if (is.character(s)) {
    return(cross_validated_row(fit$path, check_choice(s, c("lambda.min", "lambda.1se"))))
  }
  s <- check_number(s, min = 0, several = TRUE)
  lambda <- fit$path$lambda
  rows <- vapply(s, function(value) which.min(abs(lambda - value)), 0L)
  moved <- abs(lambda[rows] - s) > 0.005 * s
  if (any(moved)) {
    inform("Using the nearest `lambda` on the path: ", listing(signif(lambda[rows[moved]], 3)), ".")
  }
  rows
}

cross_validated_row <- function(path, s) {
  best <- which.min(path[["cv"]])
  if (length(best) == 0) abort("`s = \"", s, "\"` needs a fit with `criterion = \"cv\"`.")
  if (s == "lambda.min") best else which(path$cv <= path$cv[best] + path$cv_se[best])[1]
}

path_coefficients <- function(fit, at) {
  stats::setNames(if (is.na(at)) numeric(nrow(fit$beta)) else fit$beta[, at], rownames(fit$beta))
}

fitted_index <- function(fit, at) if (is.na(at)) 0 * fit$y else fit$index[, at]

# `newx` as a table whose columns carry the fit's names.
new_predictors <- function(fit, newx) {
  names <- rownames(fit$beta)
  if (is_container(newx)) {
    newx <- container_predictors(site_source(newx, "newx", fit$predictors$assay))
  }
  if (is.vector(newx, "numeric") && length(names) > 1) newx <- t(newx)
  by_name <- fit$predictors$has_names && !is.null(colnames(newx))
  # Other columns, such as an identifier, need not be numeric.
  if (by_name && is.data.frame(newx)) {
    return(stats::setNames(as.data.frame(newx), predictor_names(newx)))
  }
  newx <- predictor_matrix(newx, "newx")
  if (!by_name && ncol(newx) != length(names)) {
    abort_data("`newx` has ", count_of(ncol(newx), "column"), " but `x` had ", length(names), ".")
  }
  colnames(newx) <- if (by_name) predictor_names(newx) else names
  newx
}

new_index <- function(fit, at, newx) {
  beta <- path_coefficients(fit, at)
  selected <- which(beta != 0)
  if (length(selected) == 0) {
    return(stats::setNames(numeric(nrow(newx)), rownames(newx)))
  }
  absent <- setdiff(names(selected), colnames(newx))
  if (length(absent) > 0) abort_data("`newx` lacks the selected columns ", listing(absent), ".")
  values <- predictor_matrix(newx[, names(selected), drop = FALSE], "newx")
  check_no_infinity(values, "newx")
  if (fit$predictors$missing == "mean") {
    values[is.na(values)] <- fit$predictors$mean[selected][col(values)[is.na(values)]]
  }
  stats::setNames(as.vector(values %*% beta[selected]), rownames(values))
}
