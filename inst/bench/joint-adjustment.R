# What ten covariates add to the time of a test.

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

study <- benchmark_study()
group <- study$samples$group
covariates <- matrix(rnorm(10 * length(group)), ncol = 10) + 0.3 * (group == "case")
seconds <- function(test, ...) best_time(suppressMessages(test(study$betas, group = group, ...)))

plain <- c(plemt = seconds(plemt), subset_test = seconds(subset_test))
adjusted <- c(
  seconds(plemt, covariates = covariates, adjust = "joint"),
  seconds(subset_test, covariates = covariates)
)
record_figures(data.frame(
  test = names(plain), sites = nrow(study$betas), seconds = plain,
  "with ten covariates" = adjusted, ratio = adjusted / plain, check.names = FALSE
), "joint-adjustment-speed", "bench")
