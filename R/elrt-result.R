# The front end that elrt_tilt() and elrt_negbin() share, and the results that it builds.
#
# A test is a list of its function's `name`, its title as `method`, the name of its `statistic`,
# the `model` that Rust fits, and the names of any `extra` columns.

litter_causes <- c(
  too_few = "not tested, as the values are not from two or more litters that include littermates",
  constant = "not tested, as the values are constant",
  non_finite = "not tested, as there are infinite values",
  separated = "the best fit separates carriers from non-carriers, so `beta` is infinite",
  ambiguous_sign = "both signs of `beta` fit equally well, and the positive one is reported"
)

litter_estimates <- c(
  "alpha", "beta", "mean_noncarrier", "var_noncarrier", "mean_carrier", "var_carrier"
)

litter_test <- function(test, input, data_name, p_method, min_p, conf_level, threads, progress) {
  conf_level <- check_number(conf_level, above = 0, below = 1)
  how <- list(threads = check_threads(threads), progress = check_progress(progress))
  animals <- which(!is.na(input$litter))
  job <- list(
    model = test$model, litter = as.integer(input$litter)[animals] - 1L,
    resampling = resampling_plan(p_method, min_p, input$single), detailed = input$single
  )
  compute <- function(block, threads) {
    check_trait_values(block, test$model, input$single)
    core_value(.Call(wrap__elrt_block, c(block, job, threads = threads)))
  }
  columns <- if (input$single) {
    compute(read_block(list(input$values), 1, animals), how$threads)
  } else {
    run_sites(list(input$values), animals, compute, how)
  }

  missing <- sum(length(animals) - as.double(columns$n))
  if (missing > 0) inform("Dropped ", count_of(missing, "missing value"), ".")
  warn_statuses(columns$status, litter_causes, input$trait_names, if (!input$single) "trait")
  # Theorem 1: half the limiting distribution is a point mass at 0.
  halved <- 1 + (columns$statistic > 0)
  p_asymptotic <- stats::pchisq(columns$statistic, 1, lower.tail = FALSE) / halved
  reported <- c(
    p_value_columns(columns, p_asymptotic, job$resampling$min_p),
    columns[c("n", "n_litters", litter_estimates, test$extra)]
  )
  if (input$single) {
    return(litter_result(test, reported, columns$details, input, data_name, conf_level))
  }
  new_table(
    reported, input$trait_names, c(paste0(test$name, "_table"), "tiltmix_litter_table"),
    test$method,
    unit = "trait", notes = litter_notes(length(animals), nlevels(input$litter)),
    model = test$model
  )
}

litter_notes <- function(animals, litters) {
  c(
    paste0("animals: ", animals, "; litters: ", litters),
    "Any likeness of littermates gives a small p-value, even with no gene.",
    "A shared mother, cage or batch is enough."
  )
}

# `details` is NULL if the trait could not be tested.
litter_result <- function(test, row, details, input, data_name, conf_level) {
  values <- as.double(input$values)
  litter <- as.integer(input$litter)
  founders <- levels(input$litter)[unique(litter[!is.na(litter) & !is.na(values)])]
  posterior <- rep(NA_real_, length(founders))
  offspring <- rep(NA_real_, length(values))
  if (!is.null(details)) {
    posterior <- details$founder_posterior
    offspring[!is.na(litter)] <- details$offspring_posterior
  }
  covariance <- matrix(as.double(details$covariance), sqrt(length(details$covariance)))
  if (test$model == "negbin" && !is.null(details)) {
    details <- negbin_logits(row, details$values, covariance)
  }
  new_test(
    row, c(paste0(test$name, "_test"), "tiltmix_litter_test"), test$method, data_name,
    statistic_name = test$statistic,
    parameter = NULL,
    estimate = unlist(row[litter_estimates]),
    posterior = stats::setNames(posterior, founders),
    notes = litter_notes(row$n, row$n_litters),
    offspring_posterior = stats::setNames(offspring, input$animal_names),
    cdf = cdf_table(details, conf_level),
    covariance = matrix(
      if (length(covariance) > 0) covariance[1:2, 1:2] else NA_real_, 2, 2,
      dimnames = rep(list(c("alpha", "beta")), 2)
    ),
    animals = list2DF(list(value = values, litter = input$litter)),
    model = test$model, conf_level = conf_level
  )
}

# Intervals are symmetric on the logit scale, which keeps them between 0 and 1.
cdf_table <- function(details, conf_level) {
  quantile <- stats::qnorm((1 + conf_level) / 2)
  columns <- list(value = as.double(details$values))
  for (side in c("noncarrier", "carrier")) {
    logit <- as.double(details[[paste0(side, "_logit")]])
    margin <- quantile * details[[paste0(side, "_se")]]
    margin[is.infinite(logit) & !is.na(margin)] <- 0
    columns[paste0(side, c("", "_lower", "_upper"))] <-
      lapply(list(logit, logit - margin, logit + margin), stats::plogis)
  }
  list2DF(columns)
}

#' Confidence interval for the allele's effect
#'
#' `confint()` gives a confidence interval for `beta`, the effect of the allele in [elrt_tilt()].
#' `vcov()` gives the covariance matrix of the estimates of `alpha` and `beta`. Both are reliable
#' only with many litters, and only if the allele has an effect. So use the test's p-value, and not
#' the interval, to decide whether it has one.
#'
#' One end is infinite if carriers and non-carriers might not overlap. If both signs of `beta` fit
#' well, the interval covers both, and a message says so.
#'
#' @param object One trait's result from [elrt_tilt()] or [elrt_negbin()].
#' @param parm `"beta"`, the only parameter with an interval.
#' @param level The confidence level.
#' @param ... Must be empty.
#' @return `confint()` returns a matrix with one row and the two limits, `vcov()` a 2 x 2 matrix,
#'   and `coef()` the estimates of `alpha` and `beta`.
#' @examples
#' fit <- elrt_tilt(count ~ litter, data = tumour_counts, p_method = "asymptotic")
#' coef(fit)
#' confint(fit)
#' sqrt(diag(vcov(fit)))
#' @importFrom stats coef confint vcov
#' @export
confint.tiltmix_litter_test <- function(object, parm = "beta", level = object$conf_level, ...) {
  check_dots(...)
  if (!(is.numeric(parm) && identical(as.double(parm), 2))) check_choice(parm, "beta")
  level <- check_number(level, above = 0, below = 1)
  animals <- object$animals[!is.na(object$animals$litter), ]
  found <- core_value(.Call(wrap__elrt_interval, list(
    values = animals$value, litter = as.integer(animals$litter) - 1L, model = object$model,
    critical = stats::qchisq(level, 1)
  )))
  if (is.null(found)) {
    abort_data(
      "There is no interval, as the trait was not tested (status \"", object$status, "\")."
    )
  }
  if (found$has_gaps) {
    inform("The likelihood has several maxima, and the interval spans rejected values between.")
  }
  matrix(found$limits, 1, dimnames = list("beta", limit_names(level)))
}

#' @rdname confint.tiltmix_litter_test
#' @export
vcov.tiltmix_litter_test <- function(object, ...) {
  if (anyNA(object$covariance)) {
    warn(
      "There is no covariance matrix where the estimate of `beta` is ",
      signif(object$estimate[["beta"]], 3), ".", if (!is.na(object$statistic)) " Use `confint()`."
    )
  }
  object$covariance
}

#' @rdname confint.tiltmix_litter_test
#' @export
coef.tiltmix_litter_test <- function(object, ...) object$estimate[c("alpha", "beta")]

# Both distribution functions on the logit scale, with the delta method's standard errors.
# `covariance` is empty, or that of alpha, beta, the two log means and the dispersion.
negbin_logits <- function(row, observed, covariance) {
  values <- sort(unique(c(observed, round(seq(0, max(observed), length.out = 201)))))
  logit <- function(mean, dispersion) {
    tail <- function(lower) {
      stats::pnbinom(values, 1 / dispersion, mu = mean, lower.tail = lower)
    }
    log(tail(TRUE)) - log(tail(FALSE))
  }
  logits <- list(values = values)
  for (side in c("noncarrier", "carrier")) {
    mean <- row[[paste0("mean_", side)]]
    here <- logit(mean, row$dispersion)
    steps <- 1e-6 * c(1, row$dispersion + 1 / max(mean, 1))
    slopes <- cbind(
      (logit(mean * exp(steps[1]), row$dispersion) - here) / steps[1],
      (logit(mean, row$dispersion + steps[2]) - here) / steps[2]
    )
    slopes[!is.finite(slopes)] <- 0
    own <- c(if (side == "carrier") 4 else 3, 5)
    spread <- if (length(covariance) > 0) covariance[own, own] else matrix(NA_real_, 2, 2)
    se <- sqrt(rowSums(slopes %*% spread * slopes))
    logits[paste0(side, c("_logit", "_se"))] <- list(here, se)
  }
  logits
}
