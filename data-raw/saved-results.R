# Saves one result of each kind, on simulated data, for later releases to open.
# Run it once for a release that changes what a result holds.

library(tiltmix)
set.seed(1)
study <- simulate_methylation(10, 25, 25, affected_sites = 0.5)
betas <- study$betas
group <- study$samples$group
features <- matrix(rnorm(600), 60)
outcome <- features[, 1] + features[, 2] + rnorm(60, sd = 0.3)
coverage <- rpois(200, 8)
methylated <- rbinom(200, coverage, rep(c(0.05, 0.9), 100))
many <- simulate_methylation(200, 25, 25, affected_sites = 0)
many$betas[1:40, 43:50] <- plogis(qlogis(many$betas[1:40, 43:50]) + 2)

results <- list(
  plemt(betas, group),
  plemt(betas[1, ], group, p_method = "resampling"),
  emtest_ls(betas, group, min_p = 1e-3),
  emtest_ls(betas[1, ], group, transform = "rank"),
  compare_tests(betas, group, tests = c("plemt", "t")),
  compare_tests(betas[1, ], group, tests = c("plemt", "t")),
  elrt_tilt(count ~ litter, data = tumour_counts),
  elrt_negbin(count ~ litter, data = tumour_counts, p_method = "asymptotic"),
  hmvd(outcome, features),
  hmvd(outcome, features, sets = rep(c("a", "b"), each = 5)),
  msc(methylated, coverage),
  msc_coverage(coverage),
  bssim(features, outcome, lambda = c(0.1, 0.01)),
  plemt(betas, group, p_method = "pooled"),
  subset_test(betas, group),
  subset_test(betas[1, ], group),
  subset_test(round(20 * betas), coverage = 20 + 0 * betas, group = group),
  subset_test(betas, group, sets = rep(c("a", "b"), each = 5)),
  subset_test(many$betas, group, min_diff = 0.1, moderated = TRUE)[1:10, ],
  find_subtypes(many$betas, group = group)
)
file <- paste0("results-", packageVersion("tiltmix"), ".rds")
saveRDS(results, file.path("tests", "testthat", "fixtures", file), compress = "xz")

# Results with a covariate that goes with the group, and their data.
sheet <- transform(study$samples, age = rnorm(50, 60 + 5 * (group == "case"), 8))
adjusted <- function(test, x, ...) test(x, group = "group", covariates = ~age, data = sheet, ...)
tables <- list(adjusted(plemt, betas), adjusted(emtest_ls, betas, transform = "rank"))
site <- adjusted(plemt, betas[which.min(tables[[1]]$p_value), ])
saveRDS(
  list(betas = betas, sheet = sheet, tables = tables, site = site),
  file.path("tests", "testthat", "fixtures", sub("results", "adjusted", file)), compress = "xz"
)
