test_that("the fixed cases are reproduced", {
  for (case in reference_cases("plemt.json")) {
    run <- function(...) {
      quietly(do.call(plemt, c(list(case$input$control, case$input$case, ...), case$args)))
    }
    result <- run()
    expected <- case$expected
    expect_close(result$statistic, expected$statistic, 1e-6, case$name)
    expect_close(log(result$p.value), log(expected$p_value), 1e-6, case$name)
    expect_close(run(lambda = 1)$statistic, expected$statistic_at_lambda_1, 1e-6, case$name)
    if (!is.null(expected$fraction)) {
      expect_close(result$estimate[["fraction"]], expected$fraction, 1e-2, case$name)
    }
  }
})

test_that("every basis agrees with the paper's EM in plain R", {
  set.seed(1)
  for (basis in c("quadratic", "beta", "gamma", "linear")) {
    for (penalty in c(20, 1)) {
      controls <- rbeta(45, 4, 12)
      cases <- c(rbeta(22, 4, 12), rbeta(14, 7, 9))
      slow <- slow_plemt(controls, cases, basis, penalty)
      fast <- plemt(controls, cases, basis = basis, penalty = penalty)
      expect_close(fast$statistic, slow$statistic, 1e-5, basis)
      expect_close(plemt(controls, cases, basis = basis, lambda = 1)$statistic, slow$plain, 1e-7)
    }
  }
})

test_that("`fraction` is that of the best mixture fit", {
  set.seed(8)
  controls <- rnorm(80)
  cases <- c(rnorm(50), rnorm(30, 2))
  fraction <- function(...) plemt(controls, cases, ...)$estimate[["fraction"]]
  expect_close(fraction(), mean(slow_plemt(controls, cases)$posterior), 1e-2)
  expect_identical(fraction(lambda = 1), 1)
})

test_that("strata of mixed sizes agree with plain R", {
  set.seed(2)
  strata <- c(rep(1:5, c(30, 20, 2, 1, 3)), rep(1:6, c(25, 12, 3, 1, 0, 2)))
  values <- strata + c(rnorm(56), rnorm(43, 0.5, 1.6))
  result <- quietly(plemt(values, group = rep(0:1, c(56, 43)), strata = strata))
  slow <- slow_plemt(values[1:56], values[-(1:56)], strata = strata)
  expect_close(result$statistic, slow$statistic, 1e-5)
})

test_that("the statistic ignores location, scale and the order of samples", {
  set.seed(3)
  study <- simulate_methylation(300, 40, 50, affected_sites = 0.3)
  group <- study$samples$group
  for (penalty in c(20, 1)) {
    run <- function(betas, group) plemt(betas, group, penalty = penalty)$statistic
    expected <- run(study$betas, group)
    for (change in list(c(5, 1), c(100, -37), c(0, 1e-300), c(0, 1e300), c(-1e300, 1e300))) {
      expect_close(run(change[1] + change[2] * study$betas, group), expected, 1e-6)
    }
    order <- sample(90)
    expect_close(run(study$betas[, order], group[order]), expected, 1e-6)
  }
})

test_that("awkward rows get a status and leave the others alone", {
  set.seed(4)
  ordinary <- runif(40)
  rows <- list(
    ok = ordinary,
    constant = rep(0, 40),
    constant = rep(0.1, 40),
    constant = rep(1000, 40),
    constant = rep(c(0.3, 0.1 + 0.2), 20),
    separated = c(rep(0.5, 20), runif(20)),
    separated = c(runif(20), rep(0.5, 20)),
    separated = c(runif(20), runif(20, 2, 3)),
    separated = rep(0:1, each = 20),
    ok = rep(c(0.2, 0.8, 0.2, 0.8), c(15, 5, 8, 12)),
    too_few = rep(NA, 40),
    too_few = replace(ordinary, 3:20, NaN),
    non_finite = replace(ordinary, 7, Inf),
    non_finite = replace(ordinary, c(7, 30), c(-Inf, Inf)),
    ok = replace(ordinary, c(1, 40), 0:1),
    ok = replace(ordinary, 40, 1e300),
    ok = ordinary * 1e-300,
    ok = (ordinary - 0.5) * .Machine$double.xmax
  )
  group <- rep(0:1, each = 20)
  warnings <- capture_warnings(result <- plemt(unname(do.call(rbind, rows)), group))
  expect_identical(result$status, names(rows))
  expect_identical(is.finite(result$p_value), names(rows) %in% c("ok", "separated"))
  expect_length(warnings, 4)
  expect_match(warnings[1], "4 of 18 sites.*constant.*row 2")
  expect_equal(result$statistic[6:9], rep(40 * log(2), 4))
  expect_identical(result$df[c(1, 9, 10)], c(2, 1, 1))
  expect_equal(result$statistic[17:18], rep(plemt(ordinary, group = group)$statistic[[1]], 2))
  expect_same_p(result$p_adjusted, p.adjust(result$p_value, "BH"))
})

test_that("a gross outlier does not hide the rest of the sample", {
  set.seed(5)
  controls <- rnorm(50)
  cases <- rnorm(50, 0.3, 1.8)
  # A far case outranks every control at no cost, so its pairs only add a constant.
  limit <- (100 * slow_plemt(controls, cases, lambda = NULL)$plain + 4 * 50 * log(2)) / 101
  for (outlier in c(1e2, 1e4, -1e6, 1e9, 1e12, 1e15)) {
    expect_close(plemt(controls, c(cases, outlier), lambda = 1)$statistic, limit, 1e-7, outlier)
  }
  # A far control forbids that tilt.
  for (outlier in c(1e2, 1e4)) {
    slow <- slow_plemt(c(controls, outlier), cases, lambda = NULL)$plain
    expect_close(plemt(c(controls, outlier), cases, lambda = 1)$statistic, slow, 1e-5, outlier)
  }
})

test_that("ties on the boundary of separation reach the supremum", {
  # Pairs of the tied 1s gain nothing, and all other pairs log(2) each.
  result <- plemt(rep(0:1, c(20, 10)), rep(1:2, c(5, 25)))
  expect_close(result$statistic, 4 / 60 * (900 - 50) * log(2), 1e-8)

  set.seed(7)
  counts <- cbind(matrix(0, 300, 8), matrix(rpois(300 * 100, 0.4), 300))
  for (group in list(rep(0:1, c(8, 100)), rep(1:0, c(8, 100)))) {
    result <- plemt(counts, group, lambda = 1, coverage = FALSE)
    expect_close(result$statistic, 4 / 108 * 8 * rowSums(counts > 0) * log(2), 1e-8)
  }
})

test_that("logarithmic bases move the ends inside and refuse what lies beyond", {
  controls <- c(0, 0.2, 0.3, 0.5, 0.35, 0.6, 0.25, 0.7)
  cases <- c(1, 1, 0.9, 0.4, 0.55, 0.45, 0.8, 0.22)
  expect_message(result <- plemt(controls, cases, basis = "beta"), "Moved 3 values")
  moved <- plemt(replace(controls, 1, 0.1), replace(cases, 1:2, 0.95), basis = "beta")
  expect_equal(result$statistic, moved$statistic)
  expect_message(result <- plemt(controls, cases, basis = "gamma"), "Moved 1 value ")
  expect_equal(result$statistic, plemt(replace(controls, 1, 0.1), cases, basis = "gamma")$statistic)
  binary <- quietly(plemt(rep(0:1, c(15, 5)), rep(0:1, c(8, 12)), basis = "beta"))
  expect_equal(binary$p.value, plemt(rep(0:1, c(15, 5)), rep(0:1, c(8, 12)))$p.value)
  expect_refusal(plemt(100 * controls, 100 * cases, basis = "beta"), "M-values.*percentages")
  expect_refusal(plemt(controls - 1, cases, basis = "gamma"), "-1.*M-values")
})

test_that("the user hears when the groups are too small to reach significance", {
  set.seed(6)
  expect_message(plemt(matrix(rnorm(2000), 100), rep(0:1, 10)), "below 0.00098")
  expect_silent(plemt(matrix(rnorm(10000), 100), rep(0:1, 50)))
})

test_that("bad settings are refused by name", {
  expect_refusal(plemt(1:5, 2:6, basis = "cubic"), "`basis` must be one of")
  expect_refusal(plemt(1:5, 2:6, penalty = -1), "`penalty` must be a number, at least 0, not -1")
  expect_refusal(plemt(1:5, 2:6, lambda = 0.5), "`lambda` must include 1")
  expect_refusal(plemt(1:5, 2:6, lambda = c(0, 1)), "`lambda`.*above 0")
  expect_refusal(plemt(1:5, 2:6, threads = 1.5), "`threads` must be a whole number")
  expect_refusal(plemt(1:5, 2:6, progress = NA), "`progress` must be TRUE or FALSE")
  expect_refusal(plemt(1:5, 2:6, lamda = 1), "Unknown argument `lamda`. Did you mean `lambda`")
  expect_refusal(plemt(1:5, 2:6, sets = "a"), "Regions are tested by")
  expect_refusal(subset_test(1:5, 2:6, p_method = "pooled"), "Leave it out")
  expect_refusal(plemt(1:5, 2:6, "beta"), "must be named")
})

test_that("the public arrays run, missing values included", {
  for (name in c("hnscc_blood_27k", "tcga_coad_450k")) {
    array <- shared_array(name)
    result <- quietly(plemt(array$betas, array$samples$group))
    expect_true(all(is.finite(result$p_value) | result$status == "too_few"))
    expect_equal(result$n_control + result$n_case, unname(rowSums(!is.na(array$betas))))
    complete <- result$p_value[complete.cases(array$betas)]
    expected <- if (name == "hnscc_blood_27k") 75 else 358
    expect_lte(abs(sum(p.adjust(complete, "BH") < 0.05) - expected), 2)

    row <- array$betas[which(!complete.cases(array$betas))[1], , drop = FALSE]
    groups <- split(row[!is.na(row)], array$samples$group[!is.na(row)] %in% c("case", "tumour"))
    slow <- slow_plemt(groups[[1]], groups[[2]], lambda = NULL)
    expect_gte(result[rownames(row), "statistic"], slow$plain - 1e-6)
    expect_equal(result[rownames(row), "statistic"], plemt(groups[[1]], groups[[2]])$statistic[[1]])
  }
})

# A site on its own gets the full search, which a table spares most of its sites.
plemt_one_by_one <- function(betas, is_case, ...) {
  run <- function(site) quietly(plemt(site[!is_case], site[is_case], ...))
  fits <- apply(betas, 1, run)
  data.frame(
    statistic = vapply(fits, function(fit) fit$statistic[[1]], 0),
    fraction = vapply(fits, function(fit) fit$estimate[["fraction"]], 0),
    status = vapply(fits, `[[`, "", "status")
  )
}

test_that("a table has the statistics of its sites alone, and their fraction if a mixture wins", {
  set.seed(9)
  wins <- 0
  designs <- list(
    list(4, 5, "quadratic"), list(11, 8, "beta"), list(7, 12, "linear"), list(30, 45, "gamma"),
    list(60, 4, "quadratic"), list(25, 30, "quadratic"), list(300, 90, "quadratic")
  )
  for (design in designs) {
    is_case <- rep(c(FALSE, TRUE), design[1:2])
    # Mixtures win where most cases are in a mode of their own, and skewed values bend the tilt.
    log_odds <- matrix(rt(60 * length(is_case), 3) / 3 - 1, 60)
    moved <- matrix(runif(60 * sum(is_case)) < rep(c(0, 0.3, 0.7, 0.8, 0.9), 12), 60)
    log_odds[, is_case] <- ifelse(moved, rnorm(length(moved), 0, 0.1), log_odds[, is_case])
    betas <- plogis(log_odds)
    betas[1:20 * 3, ] <- round(betas[1:20 * 3, ], 2)
    betas[cbind(1:20 * 3 - 1, sample(length(is_case), 20, TRUE))] <- NA

    run <- function(...) quietly(plemt(betas, is_case, basis = design[[3]], ...))
    table <- run()
    alone <- plemt_one_by_one(betas, is_case, basis = design[[3]])
    expect_close(table$statistic, alone$statistic, 1e-7, design[[3]])
    expect_identical(table$status, alone$status)
    won <- alone$statistic > run(lambda = 1)$statistic + 1e-4
    expect_identical(table$fraction[won], alone$fraction[won])
    expect_lt(median(abs(table$fraction - alone$fraction)), 0.05)
    wins <- wins + sum(won)
  }
  expect_gt(wins, 10)
})

test_that("a site's results do not depend on the other rows", {
  set.seed(10)
  for (sizes in list(c(9, 13), c(83, 20))) {
    study <- simulate_methylation(1500, sizes[1], sizes[2], affected_sites = 0.3, missing = 0.1)
    run <- function(rows, threads) {
      betas <- study$betas[rows, , drop = FALSE]
      table <- quietly(plemt(betas, study$samples$group, threads = threads))
      cbind(table$statistic, table$fraction)
    }
    all <- run(1:1500, 1)
    for (rows in list(sample(1500), 700:702)) expect_identical(run(rows, 2), all[rows, ])
  }
})
