# Matched pairs against conditional logistic regression, and the test's size under confounding.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))
library(tiltmix)
library(survival)

quietly <- function(code) suppressMessages(suppressWarnings(code))

# Likelihood ratios for pairs in the rows of `values`, with the cases in the second column. The
# logistic regression on the pairs' differences is the same model, and does not overflow.
paired_ratios <- function(values) {
  values <- (values - mean(values)) / sd(values)
  pairs <- data.frame(x = c(values), pair = c(row(values)), is_case = c(col(values)) == 2)
  differences <- cbind(values[, 2] - values[, 1], values[, 2]^2 - values[, 1]^2)
  logistic <- glm.fit(differences, rep(1, nrow(values)), family = binomial(), intercept = FALSE)
  fit <- clogit(is_case ~ x + I(x^2) + strata(pair), pairs, iter.max = 200)
  c(2 * diff(fit$loglik), logistic$null.deviance - logistic$deviance)
}

coad <- public_arrays("coad")$coad
if (!is.null(coad)) {
  sheet <- coad$samples
  ours <- quietly(plemt(coad$betas, "group", strata = "patient", data = sheet, lambda = 1))
  normal <- which(sheet$group == "normal")
  tumour <- match(sheet$patient[normal], replace(sheet$patient, normal, NA))
  # At a separated site the likelihood has no maximum for clogit() to find.
  fitted <- which(ours$status == "ok")
  theirs <- quietly(apply(coad$betas[fitted, ], 1, function(value) {
    paired_ratios(na.omit(cbind(value[normal], value[tumour])))
  }))
  excess <- ours$statistic[fitted] - t(theirs)
  record_figures(data.frame(
    reference = c("clogit", "logistic regression on differences"),
    separated = sum(ours$status == "separated"), compared = length(fitted),
    equal = colSums(abs(excess) < 1e-5),
    most_above = apply(excess, 2, max),
    most_below = apply(-excess, 2, max)
  ), "matched-pairs", "validation")
}

# No site has an effect of the group. Each draw has its own samples, so the standard errors include
# the variation between studies.
null_study <- function(sites, is_case = rep(c(FALSE, TRUE), each = 100)) {
  n <- length(is_case)
  samples <- data.frame(
    group = is_case,
    age = rnorm(n, mean = 0.8 * is_case),
    batch = factor(1 + rbinom(n, 3, ifelse(is_case, 0.62, 0.38)))
  )
  noise <- matrix(rnorm(sites * n), sites)
  by_batch <- matrix(rnorm(sites * 4), sites)[, samples$batch]
  by_age <- outer(rnorm(sites), samples$age)
  list(samples = samples, none = noise, age = noise + by_age, batch = noise + by_batch)
}

scenarios <- list(
  list("none", "none"),
  list("age", "none"),
  list("age", "covariates", covariates = ~age),
  list("batch", "none"),
  list("batch", "covariates", covariates = ~batch),
  list("batch", "strata", strata = ~batch)
)

size_table <- function(test, label, scenarios, studies, sites, ...) {
  settings <- list(...)
  set.seed(1)
  rates <- replicate(studies, {
    study <- null_study(sites)
    vapply(scenarios, function(scenario) {
      call <- c(list(study[[scenario[[1]]]], "group", data = study$samples), scenario[-(1:2)])
      p <- quietly(do.call(test, c(call, settings)))$p_value
      c(mean(p <= 0.05), mean(p <= 0.01))
    }, numeric(2))
  })
  error <- function(rate) apply(rate, 1, sd) / sqrt(studies)
  data.frame(
    test = label,
    confounder = vapply(scenarios, `[[`, "", 1),
    adjustment = vapply(scenarios, `[[`, "", 2),
    sites = studies * sites,
    size_5 = rowMeans(rates[1, , ]), se_5 = error(rates[1, , ]),
    size_1 = rowMeans(rates[2, , ]), se_1 = error(rates[2, , ])
  )
}

adjusted <- Filter(function(scenario) scenario[[2]] != "none", scenarios)
resampling_table <- function(test, label, sites) {
  size_table(test, label, adjusted, 40, sites, p_method = "resampling", min_p = 0.01)
}
record_figures(rbind(
  size_table(plemt, "plemt, asymptotic", scenarios, 40, scaled(1000)),
  resampling_table(plemt, "plemt, resampling", scaled(100)),
  resampling_table(emtest_ls, "emtest_ls, resampling", scaled(50))
), "confounding-size", "validation")
