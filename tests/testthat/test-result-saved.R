# fixtures/results-*.rds hold one result of each kind, as each release saved it. They never change.

test_that("results saved by every release still print, tidy and plot", {
  skip_if_not_installed("generics")
  pdf(NULL)
  on.exit(dev.off())
  files <- Sys.glob(test_path("fixtures", "results-*.rds"))
  expect_gt(length(files), 0)
  for (result in do.call(c, lapply(files, readRDS))) {
    expect_output(print(result))
    expect_gt(nrow(as.data.frame(result)), 0)
    expect_gt(nrow(generics::tidy(result)), 0)
    expect_silent(plot(result))
  }
})

# fixtures/adjusted-0.1.0.rds has simulated `betas`, their `sheet`, and results with covariates.
test_that("adjusted results of release 0.1.0 give today's probabilities", {
  pdf(NULL)
  on.exit(dev.off())
  saved <- readRDS(test_path("fixtures", "adjusted-0.1.0.rds"))
  fresh <- quietly(plemt(saved$betas, group = "group", covariates = ~age, data = saved$sheet))
  for (table in saved$tables) {
    expect_identical(affected_cases(table, saved$betas), affected_cases(fresh, saved$betas))
    expect_output(print(summary(table)), "adjusted for age")
    expect_silent(plot(table, which = c("volcano", "qq", "effects")))
    expect_silent(plot_affected(table, saved$betas, fdr = 1))
    expect_refusal(confint(table), "Run the test again")
  }
  expect_lt(mean(with_probabilities(saved$site)$probability, na.rm = TRUE), 0.6)
  expect_silent(plot(saved$site))
})

test_that("adjusted results of later releases give probabilities and intervals", {
  for (file in paste0("adjusted-0.", 2:4, ".0.rds")) {
    saved <- readRDS(test_path("fixtures", file))
    for (table in saved$tables) {
      # The estimate of the share has been corrected since.
      expect_lt(mean(abs(rowMeans(affected_cases(table, saved$betas)) - table$share)), 0.05)
      expect_equal(unname(rowMeans(confint(table))), table$mean_diff)
    }
  }
})

# fixtures/designs-0.3.0.rds has simulated counts, and tables whose designs 0.4.0 treats otherwise.
test_that("tables of counts with covariates, and with a patient term, still find their cases", {
  saved <- readRDS(test_path("fixtures", "designs-0.3.0.rds"))
  for (table in saved$counts) {
    found <- affected_cases(table, saved$methylated, coverage = saved$coverage)
    expect_equal(dim(found), c(nrow(table), 18))
    expect_gt(mean(found[1, ]), 0.5)
  }
  expect_equal(dim(affected_cases(saved$patients, saved$methylated / saved$coverage)), c(6, 18))
})
