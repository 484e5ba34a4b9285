#' Select the predictors of a single-index model
#'
#' Picks, from as many as thousands of predictors, the few that together drive a response, where
#' the response may follow their weighted sum through any smooth curve. That sum is the *index*
#' and the curve is the *link*: \eqn{y = f(x' \theta) + \epsilon}. The method is BS-SIM (Cheng
#' 2015).
#'
#' @section When to use it:
#' Use it when you expect a few predictors to matter, and their effect may not be a straight line.
#' Where many each matter a little, the lasso of `glmnet::cv.glmnet()` predicts better. Like any
#' least-squares fit it chases outliers, so transform a response with a long tail.
#'
#' The response may be 0 and 1, or have other ties. The fit is still by least squares, so
#' predictions are not held between 0 and 1, and it takes more observations to find a predictor.
#'
#' With few observations for the number of true predictors, the search sometimes misses them
#' altogether. `criterion = "cv"` shows whether a fit predicts.
#'
#' @section Choosing the model:
#' Models of many sizes are fitted, one for each `lambda`, and `criterion` chooses among them.
#'
#' | `criterion` | use it |
#' | --- | --- |
#' | `"loggic"` | for a sparse model; the default |
#' | `"gic"` | if many predictors may matter |
#' | `"logbic"`, `"bic"` | only with far fewer predictors than observations |
#' | `"cv"` | for prediction; it repeats the whole search in each fold |
#'
#' @section Warnings:
#' Each `status` but `"ok"` comes with a warning. `"no_signal"` means that no model explains more
#' than a search would find in noise, so nothing is selected. A few percent of pure noise passes
#' that check, and passing it does not vouch for each predictor. `vignette("methods")` has the other
#' statuses and the method.
#'
#' @section The scale of the coefficients:
#' Only their ratios mean anything. One predictor, the *anchor*, is in every model and has a
#' positive coefficient. With `scale = "norm"` the standardised coefficients have unit length, and
#' with `"anchor"` the anchor's is 1.
#'
#' @section Linear constraints:
#' `constraints` is a list with any of these, all on the coefficients that `coef()` returns:
#' \describe{
#'   \item{`C`, `d`}{Inequalities, `C %*% coef >= d`.}
#'   \item{`E`, `f`}{Equalities, `E %*% coef == f`.}
#'   \item{`lower`, `upper`}{Bounds. A single unnamed number applies to all but the anchor.}
#' }
#' `C` and `E` have one row for each constraint, and may be vectors. They and the bounds either
#' cover all columns of `x` or name the ones they concern. `d` and `f` default to 0.
#'
#' Constraints need an `anchor`, and make `scale = "anchor"` the default. `"norm"` is possible if
#' all right-hand sides are 0. Constraints that nothing can meet are an error.
#'
#' @param x A numeric matrix or data frame with observations in rows and predictors in columns, or
#'   a SummarizedExperiment or ExpressionSet, whose rows are the predictors.
#' @param y The numeric response, [matched by name][tiltmix_samples], or the name of a column of a
#'   container's sample table. Observations without one are left out.
#' @param ... Must be empty: the arguments after it have to be named.
#' @param a The shape of the penalty, from nearly a count of predictors at small values to the
#'   lasso at `Inf`. Given several, cross-validation chooses one.
#' @param lambda,knots,max_size,k The penalties to fit at, the link's interior knots (up to 20), the
#'   most predictors in a model, and the criterion's charge for each. The defaults follow from the
#'   data.
#' @param criterion How to choose `lambda`.
#' @param scale What fixes the size of the coefficients: `"norm"` or `"anchor"`.
#' @param anchor The name or number of a column known to matter. By default, the one with the
#'   largest standardised coefficient.
#' @param constraints Linear constraints on the coefficients; see below.
#' @param sigma The standard deviation of the errors, for `"gic"` and `"bic"`.
#' @param folds For cross-validation, the number of random folds or each observation's fold.
#' @param missing What to do where a predictor is missing: `"omit"` the observation, or fill in the
#'   column's `"mean"`.
#' @param threads The most threads to use.
#' @param progress Whether to show progress over the folds of cross-validation.
#' @param assay A container's assay, by name or number.
#' @return A list of class `tiltmix_bssim`, with [methods][predict.tiltmix_bssim] and
#' \describe{
#'   \item{`coefficients`, `selected`}{The chosen model's coefficients, and the names of those that
#'     are not zero.}
#'   \item{`lambda`, `a`, `anchor`, `status`}{What was chosen, and how it went.}
#'   \item{`path`, `beta`}{Each fit's size and criteria, and its coefficients.}
#'   \item{`cv_a`, `sigma`, `folds`}{Where used, each `a`'s error, and those two arguments.}
#'   \item{`dropped`}{Why any constant or repeated column was set aside.}
#' }
#' @references Cheng L (2015). *On New Approaches for Variable Selection under Single Index Model
#'   and DNA Methylation Status Calling*, chapter 1. PhD thesis, Purdue University.
#' @seealso [predict.tiltmix_bssim()], [plot.tiltmix_bssim()].
#' @examples
#' set.seed(1)
#' x <- matrix(rnorm(100 * 50), 100, dimnames = list(NULL, paste0("m", 1:50)))
#' y <- (2 * x[, 1] - x[, 2] + x[, 3])^2 + rnorm(100)
#' fit <- bssim(x, y)
#' fit
#' predict(fit, x[1:3, ])
#'
#' # Known beforehand: m1 matters, m2 and m3 are equal and opposite, and m3 is at most 0.4 of m1.
#' known <- list(E = c(m2 = 1, m3 = 1), upper = c(m3 = 0.4))
#' coef(bssim(x, y, anchor = "m1", constraints = known))[1:5]
#' @export
bssim <- function(x, y, ..., a = 0.1, lambda = NULL,
                  criterion = c("loggic", "logbic", "gic", "bic", "cv"), knots = NULL,
                  scale = NULL, anchor = NULL, constraints = NULL, max_size = NULL,
                  k = NULL, sigma = NULL, folds = 10, missing = c("omit", "mean"),
                  threads = getOption("tiltmix.threads", 2), progress = NULL, assay = NULL) {
  check_dots(...)
  check_given(x, y, hint = "Both `x` and `y` are needed: `bssim(x, y)`.")
  criterion <- check_choice(criterion, c("loggic", "logbic", "gic", "bic", "cv"))
  scale <- scale %or% if (length(constraints) > 0) "anchor" else "norm"
  scale <- check_choice(scale, c("norm", "anchor"))
  data <- regression_input(x, y, check_choice(missing, c("omit", "mean")), assay)
  anchor <- check_anchor(anchor, data)
  constraints <- check_constraints(constraints, data$names, anchor, scale)
  data <- set_aside_columns(data, anchor, constraints$column)

  job <- bssim_job(data, a, lambda, knots, scale, anchor, max_size, threads)
  job$progress <- check_progress(progress)
  job$constraints <- standard_constraints(constraints, data, anchor)
  check_feasible(job, data)
  rule <- tuning_rule(criterion, k, sigma, folds, job, data)
  tuned <- tune_bssim(job, rule)

  fit <- new_bssim(tuned, job, data, rule)
  fit$status <- bssim_status(fit, tuned, job)
  if (fit$status == "no_signal" && is.null(anchor) && length(lambda) != 1) fit$chosen <- NA_integer_
  review_bssim(describe_choice(fit), lambda)
}

# What Rust needs, for standardised `x` and `y`.
bssim_job <- function(data, a, lambda, knots, scale, anchor, max_size, threads) {
  n <- nrow(data$x)
  a <- check_sica_shape(a)
  if (is.null(knots)) knots <- round(0.8 * n^0.2)
  knots <- check_number(knots, min = 0, max = min(20, n - 8), whole = TRUE)
  if (is.null(max_size)) max_size <- floor(min(0.3 * n, 3 * sqrt(n), n - knots - 5))
  # The search for a direction makes do with every other default value.
  grid <- default_lambda(0.1)
  list(
    x = data$x, y = data$y, scores = drop(base::scale(stats::qnorm(rank(data$y) / (n + 1)))),
    coarseness = coarseness(data$y), knots = knots, discrete = has_discrete_column(data$x), a = a,
    lambda = if (is.null(lambda)) default_lambda(max(a)) else check_penalties(lambda) / data$y_sd^2,
    grid = grid[seq(1, length(grid), by = 2)],
    scale = scale, anchor = match(anchor, data$kept) - 1L,
    max_size = check_number(max_size, min = 1, max = n - knots - 5, whole = TRUE),
    threads = check_threads(threads)
  )
}

# A predictor enters where its gradient exceeds lambda * (1 + 1 / a), so the larger `a` is, the
# higher the path must start.
default_lambda <- function(a) {
  step <- log(0.2 / 3e-4) / 48
  extra <- max(0, round(log(11 / (1 + 1 / a)) / step))
  0.2 * exp(step * seq(extra, -48))
}

check_sica_shape <- function(a) {
  if (!is.numeric(a) || !length(a) %in% 1:50 || anyNA(a) || any(a < 1e-4)) {
    abort(
      "`a` must be up to 50 numbers, each at least 1e-4 or Inf for the lasso, not ", describe(a),
      "."
    )
  }
  unique(as.double(a))
}

check_penalties <- function(lambda) {
  lambda <- check_number(lambda, min = 0, several = TRUE)
  if (length(lambda) > 1000) {
    abort("`lambda` may have up to 1,000 values, not ", format_count(length(lambda)), ".")
  }
  sort(unique(lambda), decreasing = TRUE)
}
