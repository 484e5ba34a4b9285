one_site <- function(controls, cases, ...) quietly(plemt(controls, cases, lambda = 1, ...))
shares <- function(values, is_case, ...) quietly(plemt(values, group = is_case, lambda = 1, ...))

test_that("the share, the change and the probabilities agree with plain R", {
  set.seed(1)
  compared <- 0
  for (draw in 1:120) {
    controls <- rt(sample(5:90, 1), 5)
    size <- sample(5:90, 1)
    shifts <- c(0, rnorm(2, sd = c(5, 1 + 40 * (draw > 100))))
    moves <- sample(shifts, size, TRUE, runif(3) * c(2, 1, draw %% 2))
    cases <- rt(size, 5) + moves
    min_diff <- c(0, 0, 1, 4)[draw %% 4 + 1]
    expected <- plain_affected(controls, cases, min_diff)
    if (!expected$holds_median) next
    result <- one_site(controls, cases, min_diff = min_diff)
    expect_equal(result[c("share", "affected_diff")], expected[c("share", "affected_diff")])
    expect_close(result$samples$signed[result$samples$is_case], expected$signed, 1e-6)
    compared <- compared + (result$share > 0)
  }
  expect_gt(compared, 80)
})

test_that("fully separated groups are all affected, however few and however spread", {
  set.seed(6)
  for (size in c(5, 8, 20, 60)) {
    # The 2 * size values of each row are sorted, so that the groups touch.
    laws <- list(rnorm, rexp, rcauchy, runif, function(n) exp(4 * rnorm(n)))
    values <- do.call(rbind, lapply(rep(laws, 20), function(law) sort(law(2 * size))))
    for (is_case in list(seq_len(2 * size) > size, seq_len(2 * size) <= size)) {
      expect_gte(min(shares(values, is_case)$share), 0.8)
      expect_gte(min(shares(values, is_case, strata = rep(seq_len(size), 2))$share), 0.8)
    }
  }
  site <- subset_test(c(0.2, 0.45, 0.7, 0.85, 0.9), c(0.03, 0.035, 0.04, 0.045, 0.05))
  expect_output(print(site), "an estimated 100% of cases.*down by 0.66")
})

test_that("luck does not swell the share of the best sites", {
  set.seed(7)
  values <- matrix(rt(1000 * 120, 8), 1000)
  values[, 97:120] <- values[, 97:120] + 5 * sqrt(8 / 6)
  results <- subset_test(values, group = 1:120 > 60)
  top <- strongest_first(results)[1:100]
  named <- affected_cases(results, values, sites = top) > 0.5
  expect_lte(mean(results$share[top] > 0.5), 0.03)
  expect_gt(sum(named[, 37:60]) / sum(named), 0.95)
  expect_gt(mean(named[, 37:60]), 0.95)
  expect_close(median(results$affected_diff[top]) / (5 * sqrt(8 / 6)), 1, 0.05)
})

test_that("clear subsets are counted, named and given their direction", {
  controls <- qnorm(ppoints(80))
  for (moves in list(up = c(6, 8), down = c(-6, -8), both = c(-6, 8))) {
    result <- one_site(controls, c(qnorm(ppoints(60)), rep(moves, 10) + 1:20 / 20))
    # The window may cut off one unaffected case more than its share of the controls.
    expect_close(result$share, 0.25, 1 / 75)
    expect_true(result$share_lower > 0.1 && result$share_lower < 0.2)
    expect_identical(result$posterior > 0.9, rep(c(FALSE, TRUE), c(60, 20)))
    expect_identical(result$direction, c("down", "both", "up")[2 + sum(sign(moves)) / 2])
  }
  expect_identical(one_site(controls, controls + 9)$posterior, rep(1, 80))
  expect_identical(one_site(controls, controls)$posterior, rep(0, 80))
  # Cases that vary less than the controls are affected too.
  narrow <- one_site(controls, controls / 10)
  expect_identical(narrow[c("share", "direction")], list(share = 1, direction = "both"))
})

test_that("probabilities rise with the distance and average to the share, even with ties", {
  set.seed(2)
  for (draw in 1:60) {
    digits <- draw %% 3 - 1
    controls <- round(3 * rexp(sample(3:40, 1)), digits)
    cases <- round(3 * rexp(30) + sample(c(0, -5, 20), 30, TRUE, runif(3)), digits)
    result <- one_site(controls, cases)
    expect_equal(mean(result$posterior), result$share)
    expect_lte(result$share_lower, result$share)
    for (side in c(-1, 1)) {
      distance <- side * (cases - median(controls))
      expect_true(all(diff(result$posterior[order(distance)][sort(distance) > 0]) > -1e-12))
    }
  }
})

test_that("neither the test, the unit nor the samples' order matters", {
  study <- small_study(40, 30, 30, shift = 4)
  is_case <- study$samples$group == "case"
  expected <- as.data.frame(shares(study$betas, is_case))[share_columns]
  same <- function(result) expect_equal(as.data.frame(result)[share_columns], expected)
  same(quietly(emtest_ls(study$betas, group = is_case, transform = "rank")))
  same(quietly(subset_test(study$betas, group = is_case)))
  same(shares(study$betas * 1e-300, is_case))
  same(shares(study$betas[, 60:1] * 1e300 + 1e301, rev(is_case)))
  expect_equal(shares(-study$betas, is_case)$share, expected$share)
  untested <- shares(rbind(1, c(Inf, 1:59)), is_case)
  expect_true(all(is.na(untested[share_columns])))
})

test_that("the bound holds under the null and for any subset", {
  set.seed(3)
  is_case <- rep(c(FALSE, TRUE), c(25, 40))
  for (share in c(0, 0.3, 0.7)) {
    values <- matrix(rt(600 * 65, 3), 600)
    values[, is_case] <- values[, is_case] + 50 * (runif(600 * 40) < share)
    lower <- shares(values, is_case)$share_lower
    expect_gte(mean(lower <= share), 0.95)
    expect_gte(median(lower), share - 0.25)
  }
})

test_that("the bound of a single site holds with few controls", {
  set.seed(8)
  for (sizes in list(c(3, 3), c(5, 5), c(4, 40), c(10, 100), c(20, 20), c(100, 10))) {
    design <- two_sample_design(list(is_case = rep(c(FALSE, TRUE), sizes)))
    values <- matrix(rt(4000 * sum(sizes), 5), 4000)
    expect_lt(mean(describe_rows(list(values), 1:4000, design, 1L)$share_lower > 0), 0.05)
  }
})

test_that("the bound holds at the top of a sorted table, and is still of use there", {
  set.seed(4)
  values <- matrix(rnorm(4000 * 160), 4000)
  values[, 81:160] <- values[, 81:160] + 6 * (runif(4000 * 80) < 0.2)
  results <- subset_test(values, group = 1:160 > 80)
  top <- summary(results, n = 40)$top
  expect_gt(mean(top$share), 0.27)
  expect_lte(mean(top$share_lower > 0.2), 0.05)
  expect_gt(mean(top$share_lower), 0.1)
  best <- values[as.integer(rownames(top)[1]), ]
  expect_gt(subset_test(best, group = 1:160 > 80)$share_lower, 0.2)
  reversed <- subset_test(values[4000:1, ], group = 1:160 > 80)
  expect_identical(rev(reversed$share_lower), results$share_lower)
})

test_that("the share follows covariates, batches and matched pairs", {
  set.seed(4)
  is_case <- rep(c(FALSE, TRUE), each = 60)
  noise <- matrix(rnorm(100 * 120), 100)
  age <- rnorm(120, is_case)
  batch <- rep(c(1, 2, 3, 1, 2, 3), c(30, 20, 10, 10, 20, 30))
  pair <- rep(1:60, 2)
  affected <- 1:120 %in% (60 + sample(60, 18))
  designs <- list(
    list(outer(rep(10, 100), age), covariates = age),
    list(outer(rep(10, 100), age), covariates = age, adjust = "joint"),
    list(outer(rep(10, 100), batch), strata = batch),
    list(matrix(rnorm(6000, sd = 20), 100)[, pair], strata = pair)
  )
  for (design in designs) {
    run <- function(values) do.call(shares, c(list(values, is_case), design[-1]))
    expect_gte(mean(run(noise + design[[1]])$share_lower == 0), 0.95)
    values <- noise + design[[1]] + outer(rep(8, 100), affected)
    results <- run(values)
    expect_lt(mean(abs(results$share - 0.3)), 0.05)
    probabilities <- affected_cases(results, values)
    expect_equal(unname(rowMeans(probabilities)), results$share)
    expect_gt(mean((probabilities > 0.5) == rep(affected[is_case], each = 100)), 0.95)
  }
  # A case whose control is missing is compared with nothing.
  site <- run(replace(values[1, ], 5, NA))
  expect_identical(which(is.na(site$posterior)), 5L)
  expect_gt(run(noise[1, ] + design[[1]][1, ] + 9 * is_case)$share_lower, 0.6)
})

test_that("a drift beside a subset that lies far out is not counted with it", {
  coad <- shared_array("tcga_coad_450k")
  values <- coad$betas["cg00009364", ]
  expect_lt(subset_test(values, group = coad$samples$group)$share, 0.2)
  site <- subset_test(values, group = coad$samples$group, min_diff = 0.1)
  expect_identical(site$posterior > 0.5, values[names(site$posterior)] > 0.2)
})

test_that("a real site at which most tumours are like the normals says so", {
  coad <- shared_array("tcga_coad_450k")
  site <- quietly(plemt(coad$betas["cg00007032", ], group = coad$samples$group))
  expect_identical(site$estimate[["fraction"]], 1)
  expect_true(site$share > 0.1 && site$share < 0.4)
})

study <- small_study(60, 30, 30, shift = 5)
sheet <- study$samples
results <- quietly(plemt(study$betas, group = "group", data = sheet))

test_that("printing leads with the share, and the columns of release 0.1.0 keep their places", {
  expect_match(capture.output(print(results))[3], "^ +share +affected_diff +share_lower +direc")
  expect_output(print(summary(results)), "significant:\n +share +affected_diff")
  site <- plemt(study$betas[which.min(results$p_value), ], group = sheet$group)
  expect_output(print(site), "estimates:\n +fraction.*affected: an estimated [0-9]+% of")
  saved <- readRDS(test_path("fixtures", "results-0.1.0.rds"))[[1]]
  sites <- data.frame(gene = "A", direction = "+", row.names = rownames(results)[1])
  annotated <- quietly(plemt(study$betas, group = sheet$group, annotation = sites))
  expect_named(annotated, c(names(saved), "gene", "direction.1", appended_columns))
  expect_identical(tail(names(results), 2), c("mean_diff_df", "affected_diff"))
})

test_that("the picture brings a recurring subgroup together", {
  pdf(NULL)
  on.exit(dev.off())
  subgroup <- sheet$sample[30 + c(2, 5, 11, 14, 17, 23, 26, 29)]
  values <- qlogis(small_study(12, 30, 30, shift = 0, sd_ratio = 1)$betas)
  values[, subgroup] <- values[, subgroup] + c(-4, 4)
  found <- quietly(subset_test(values, group = sheet$group))
  margins <- par(c("mar", "mfrow"))
  for (by in list(NULL, "age", "plate", "sample")) {
    data <- if (!is.null(by)) sheet[60:1, ]
    drawn <- expect_silent(plot_affected(found, values, sites = 1:12, by = by, data = data))
    expect_setequal(colnames(drawn)[1:8], subgroup)
  }
  expect_identical(drawn, affected_cases(found, values)[rownames(drawn), colnames(drawn)])
  plot_affected(found, values, sites = 1, by = c("age", "sex", "plate"), data = sheet)
  plot_affected(found, values, sites = 1:12)
  expect_identical(par(c("mar", "mfrow")), margins)
  expect_identical(dim(plot_affected(results, study$betas, n = 1, by = sheet$sex)), c(1L, 30L))
  shown <- track_variables(~ age + sex, sheet, tested_data(values[, 60:1], NULL, NULL))
  expect_identical(shown$age, rev(sheet$age))
  expect_refusal(plot_affected(results, study$betas, fdr = 1e-30), "No site has")
  expect_refusal(plot_affected(results, study$betas, by = "Sex", data = sheet), "`by` names")
})

test_that("confint() gives Welch's interval, and the paired one for pairs", {
  values <- study$betas[complete.cases(study$betas), ]
  for (paired in c(FALSE, TRUE)) {
    table <- shares(values, sheet$group, strata = if (paired) rep(1:30, 2))
    expected <- apply(values, 1, function(x) {
      t.test(x[31:60], x[1:30], paired = paired, conf.level = 0.9)$conf.int
    })
    expect_equal(unname(confint(table, level = 0.9)), unname(t(expected)))
    expect_equal(table$mean_case, unname(rowMeans(values[, 31:60])))
  }
  site <- confint(shares(study$betas[2, ], sheet$group))
  expect_identical(dimnames(site), list("mean_diff", c("2.5 %", "97.5 %")))
  expect_identical(c(site), c(confint(results, rownames(results)[2])))
  expect_refusal(confint(results, "cg1"), "`parm` has rows that `object` lacks")
  expect_refusal(confint(results, level = 95), "`level`")
})

test_that("intervals cover the effect when a covariate goes with a group that varies more", {
  set.seed(5)
  is_case <- rep(c(FALSE, TRUE), c(45, 15))
  age <- rnorm(60, 1.5 * is_case)
  values <- t(replicate(2000, rnorm(60, age + 0.25 * is_case, 1 + 2 * is_case)))
  limits <- confint(shares(values, is_case, covariates = age))
  expect_close(mean(limits[, 1] < 0.25 & limits[, 2] > 0.25), 0.95, 0.015)
})
