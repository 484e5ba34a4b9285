test_that("the p-values of Table 2.8 are reproduced", {
  calls <- msc_binomial_test(table_2_8, error_rate = 0.005)
  expect_lt(max(abs(calls$p_value / table_2_8$p - 1)), 1e-5)
  expect_true(all(calls$methylated))
})

test_that("both nulls agree with pbinom() and p.adjust(), sample by sample", {
  set.seed(1)
  d <- simulate_counts(2000)
  y <- matrix(d$methylated, 1000, dimnames = list(NULL, c("a", "b")))
  n <- matrix(d$coverage, 1000)
  rate <- rep(c(0.1, 0.05), each = 1000)
  for (null in c("unmethylated", "methylated")) {
    calls <- msc_binomial_test(y, n, error_rate = c(b = 0.05, a = 0.1), null = null, fdr = 0.1)
    p <- if (null == "methylated") pbinom(y, n, 1 - rate) else pbinom(y - 1, n, rate, FALSE)
    p[n == 0] <- NA
    adjusted <- apply(p, 2, p.adjust, "BH")
    expect_identical(dimnames(calls$p_value), dimnames(p))
    expect_same_p(calls$p_value, p)
    expect_same_p(calls$p_adjusted, adjusted)
    expect_identical(calls$methylated, (adjusted <= 0.1) == (null == "unmethylated"))
    expect_equal(calls$parameters$n_discoveries, unname(colSums(adjusted <= 0.1, na.rm = TRUE)))
    expect_equal(calls$parameters$cutoff[1], max(p[which(adjusted[, 1] <= 0.1), 1]))
  }
})

test_that("a control gives the error rate and is not tested", {
  counts <- example_counts()
  spike <- counts$chromosome == "lambda"
  rate <- sum(counts$methylated[spike]) / sum(counts$coverage[spike])
  calls <- msc_binomial_test(counts, control = "lambda")
  expect_identical(calls$parameters$error_rate, rate)
  expect_identical(
    calls$p_adjusted[!spike], msc_binomial_test(counts[!spike, ], error_rate = rate)$p_adjusted
  )
  expect_true(all(is.na(calls$methylated[spike]), is.na(calls$p_value[spike])))
  expect_identical(msc_binomial_test(counts, control = spike), calls)
  expect_named(as.data.frame(calls)[5:7], c("p_value", "p_adjusted", "methylated"))
  clean <- msc_binomial_test(c(0, 1), c(100, 9), control = c(TRUE, FALSE))
  expect_identical(clean$parameters$error_rate, 0.005)
  expect_warning(msc_binomial_test(0, 0, error_rate = 0.01), "No covered site")

  expect_refusal(msc_binomial_test(counts), "either")
  expect_refusal(msc_binomial_test(counts, control = "L"), "among the chromosomes.*\"lambda\"")
  expect_refusal(msc_binomial_test(counts, control = "chr1"), "must be unmethylated")
  expect_refusal(msc_binomial_test(counts, error_rate = 0.99), "below 0.5")
  expect_refusal(msc_binomial_test(1, 2, control = "L"), "have none")
})

test_that("the coverage model maximises the likelihood of section 2.4.3", {
  set.seed(2)
  coverage <- rnbinom(5000, size = 2.7, prob = 0.3)
  x <- coverage[coverage > 0]
  loglik <- function(p) sum(dnbinom(x, p[1], p[2], log = TRUE) - log(1 - p[2]^p[1]))
  rival <- optim(c(2.7, 0.3), loglik, control = list(fnscale = -1, reltol = 1e-14))
  fit <- as.data.frame(msc_coverage(coverage))
  expect_close(c(fit$size, fit$prob), rival$par, 1e-4)
  expect_close(fit$loglik, rival$value, 1e-10)

  counts <- example_counts()
  expect_output(print(msc_coverage(counts, by = "chromosome")), "lambda")
  expect_identical(msc_coverage(counts[-5]), msc_coverage(counts$coverage))
  expect_warning(msc_coverage(rep(9:11, 20)), "end of its range")
  expect_warning(msc_coverage(c(0, 1, 1)), "nothing to fit")
  expect_refusal(msc_coverage(c(3, -1)), "`coverage`.*site 2")
})

test_that("`by` tests each group as if alone, under its sample's error rate", {
  set.seed(3)
  context <- rep(c("CG", "CHH", "spike", NA), c(300, 600, 99, 1))
  n <- matrix(rpois(2000, 15), 1000)
  y <- matrix(rbinom(2000, n, ifelse(context %in% "CG", 0.8, 0.02)), 1000)
  calls <- quietly(msc_binomial_test(y, n, control = context %in% "spike", by = context, fdr = 0.2))
  expect_identical(as.character(calls$parameters$group), rep(c("CG", "CHH"), 2))
  rates <- colSums(y[901:999, ]) / colSums(n[901:999, ])
  for (group in c("CG", "CHH")) {
    rows <- which(context == group)
    alone <- msc_binomial_test(y[rows, ], n[rows, ], error_rate = rates, fdr = 0.2)
    expect_identical(calls$p_adjusted[rows, ], alone$p_adjusted)
    own <- calls$parameters[calls$parameters$group == group, -2]
    expect_equal(own, alone$parameters, ignore_attr = TRUE)
  }
  expect_true(all(is.na(calls$methylated[901:1000, ])))
  expect_equal(as.vector(rowsum(calls$counts$n_sites, calls$counts$fit)), calls$parameters$n_sites)
})

test_that("the summary of coverage has its quartiles", {
  set.seed(4)
  coverage <- cbind(a = rnbinom(999, size = 2, mu = 9), b = 0)
  found <- summary(quietly(msc_coverage(coverage)))
  x <- coverage[coverage > 0]
  shown <- c("quartile_1", "median", "quartile_3", "max", "at_least_5", "at_least_10")
  expected <- c(quantile(x, 1:4 / 4, type = 1), mean(x >= 5), mean(x >= 10))
  expect_equal(unlist(found$parameters[1, shown]), expected, ignore_attr = TRUE)
  expect_true(all(is.na(found$parameters[2, shown])))
  expect_output(print(found), "median")
})
