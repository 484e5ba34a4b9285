# The size and power of the joint adjustment, where ten covariates go with the group.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)

quietly <- function(code) suppressMessages(suppressWarnings(code))

# Labels are drawn from their fitted propensity, so they go with the covariates and nothing else.
blood_study <- function(array) {
  covariates <- as.matrix(array$samples[c(
    "sexF", "age", "smoking_current", "smoking_ex", "CD4", "CD8", "mono", "Bcell", "NK", "neutro"
  )])
  propensity <- fitted(glm(array$group ~ covariates, family = binomial))
  function(n) {
    chosen <- sample(length(propensity), n)
    list(
      values = array$betas[, chosen], covariates = covariates[chosen, ],
      is_case = runif(n) < propensity[chosen]
    )
  }
}

# Noise from t on 3 degrees of freedom. The groups lie 1.5 SDs apart in the first covariate.
heavy_tailed_study <- function(n, sites = 2000) {
  is_case <- seq_len(n) > n / 2
  covariates <- matrix(rnorm(10 * n), n) + outer(is_case, c(1.5, rep(0, 9)))
  slopes <- cbind(2, matrix(rnorm(9 * sites, sd = 0.3), sites))
  values <- tcrossprod(slopes, covariates) + rt(sites * n, 3)
  list(values = values, covariates = covariates, is_case = is_case)
}

joint_p <- function(test, ...) {
  function(values, study) {
    quietly(test(
      values, group = study$is_case, covariates = study$covariates, min_p = 5e-4, threads = 1, ...
    ))$p_value
  }
}
tests <- list(
  limma = function(values, study) {
    fit <- limma::lmFit(values, cbind(1, study$is_case, study$covariates))
    limma::eBayes(fit)$p.value[, 2]
  },
  subset_test = joint_p(subset_test),
  "plemt, pooled" = joint_p(plemt, adjust = "joint", p_method = "pooled")
)

# Power is at 0.005, for a shift of all cases by 9 / sqrt(n) residual SDs, in every fifth study.
rates <- function(data, draw, n, studies) {
  each <- vapply(seq_len(studies), function(index) {
    study <- draw(n)
    vapply(tests, function(test) {
      null <- test(study$values, study)
      power <- NA
      if (index %% 5 == 1) {
        values <- study$values[1:500, ]
        fit <- lm.fit(cbind(1, study$covariates), t(values))
        shift <- 9 * sqrt(colSums(fit$residuals^2) / fit$df.residual / n)
        power <- mean(test(values + outer(shift, study$is_case), study) <= 0.005)
      }
      c(mean(null <= 0.05) / 0.05, mean(null <= 0.001) / 0.001, power)
    }, numeric(3))
  }, matrix(0, 3, length(tests)))
  means <- apply(each, 1:2, mean, na.rm = TRUE)
  errors <- apply(each, 1:2, sd) / sqrt(studies)
  data.frame(
    data, samples = n, test = names(tests), "size / 0.05" = means[1, ], SE = errors[1, ],
    "size / 0.001" = means[2, ], "its SE" = errors[2, ], power = means[3, ],
    "over limma" = means[3, ] / means[3, 1], check.names = FALSE
  )
}

set.seed(1)
sizes <- c(40, 100, 400)
blood <- public_arrays("ra_blood")$ra_blood
figures <- c(
  if (!is.null(blood)) Map(rates, "ra_blood", list(blood_study(blood)), sizes, scaled(100)),
  Map(rates, "simulated", list(heavy_tailed_study), sizes, scaled(25))
)
record_figures(do.call(rbind, figures), "joint-adjustment", "validation")
