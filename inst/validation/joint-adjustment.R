# The size and power of the joint adjustment, where ten covariates go with the group.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)
options(tiltmix.threads = 1)

quietly <- function(code) suppressMessages(suppressWarnings(code))

# Labels are drawn from their fitted propensity, so they go with the covariates and nothing else.
# In every study the second half of the samples are the cases.
blood_study <- function(array) {
  covariates <- as.matrix(array$samples[c(
    "sexF", "age", "smoking_current", "smoking_ex", "CD4", "CD8", "mono", "Bcell", "NK", "neutro"
  )])
  propensity <- fitted(glm(array$group ~ covariates, family = binomial))
  function(n) {
    chosen <- sample(length(propensity), n)
    repeat {
      is_case <- runif(n) < propensity[chosen]
      if (sum(is_case) == n / 2) break
    }
    chosen <- chosen[order(is_case)]
    list(values = unname(array$betas[, chosen]), covariates = unname(covariates[chosen, ]))
  }
}

# Noise from t on 3 degrees of freedom. The groups lie 1.5 SDs apart in the first covariate.
heavy_tailed_study <- function(n, sites = 2000) {
  is_case <- seq_len(n) > n / 2
  covariates <- matrix(rnorm(10 * n), n) + outer(is_case, c(1.5, rep(0, 9)))
  slopes <- cbind(2, matrix(rnorm(9 * sites, sd = 0.3), sites))
  values <- tcrossprod(slopes, covariates) + rt(sites * n, 3)
  list(values = values, covariates = covariates)
}

# The values that `adjust = "joint"` tests, in the rows of a matrix.
joint_values <- function(study, is_case) {
  internal <- asNamespace("tiltmix")
  input <- internal$two_sample_input(study$values, NULL, is_case, NULL, NULL, study$covariates)
  design <- internal$two_sample_design(input, "joint")
  settings <- internal$plemt_definition("linear", 20, 1)$settings
  tester <- internal$block_tester(internal$run_plemt, settings, design, NULL, TRUE)
  columns <- internal$run_sites(input$matrices, design$columns, tester, list(threads = 1L))
  matrix(columns$sample_value, ncol = length(is_case), byrow = TRUE)
}

# Each gives a matrix of p-values with a column for each study. A pooled law for each study would
# cost plemt() many times more, so its studies share one.
tests <- list(
  limma = function(studies, is_case) {
    sapply(studies, function(study) {
      limma::eBayes(limma::lmFit(study$values, cbind(1, is_case, study$covariates)))$p.value[, 2]
    })
  },
  subset_test = function(studies, is_case) {
    sapply(studies, function(study) {
      quietly(subset_test(study$values, group = is_case, covariates = study$covariates))$p_value
    })
  },
  "plemt, pooled" = function(studies, is_case) {
    values <- unname(do.call(rbind, lapply(studies, joint_values, is_case)))
    results <- quietly(plemt(values, group = is_case, p_method = "pooled", min_p = 5e-4))
    matrix(results$p_value, ncol = length(studies))
  }
)

# Every case moves by 9 / sqrt(n) residual SDs, at the first 500 sites.
shifted <- function(study, is_case) {
  values <- study$values[1:500, ]
  fit <- lm.fit(cbind(1, study$covariates), t(values))
  shift <- 9 * sqrt(colSums(fit$residuals^2) / fit$df.residual / length(is_case))
  list(values = values + outer(shift, is_case), covariates = study$covariates)
}

# Sizes are over the nominal level, with standard errors between studies. Power is at 0.005.
rates <- function(data, draw, n, count) {
  set.seed(n)
  is_case <- seq_len(n) > n / 2
  studies <- replicate(count, draw(n), simplify = FALSE)
  changed <- lapply(head(studies, 8), shifted, is_case)
  figures <- t(sapply(tests, function(test) {
    null <- test(studies, is_case)
    size <- function(level) {
      each <- colMeans(null <= level) / level
      c(mean(each), sd(each) / sqrt(count))
    }
    c(size(0.05), size(0.001), mean(test(changed, is_case) <= 0.005))
  }))
  colnames(figures) <- c("size / 0.05", "SE", "size / 0.001", "its SE", "power")
  data.frame(
    data, samples = n, test = names(tests), figures, "over limma" = figures[, 5] / figures[1, 5],
    check.names = FALSE
  )
}

sizes <- c(40, 100, 400)
blood_studies <- scaled(c(80, 60, 40))
blood <- public_arrays("ra_blood")$ra_blood
figures <- c(
  if (!is.null(blood)) Map(rates, "ra_blood", list(blood_study(blood)), sizes, blood_studies),
  Map(rates, "simulated", list(heavy_tailed_study), sizes, scaled(c(25, 20, 10)))
)
record_figures(do.call(rbind, figures), "joint-adjustment", "validation")
