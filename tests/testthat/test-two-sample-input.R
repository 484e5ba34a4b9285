set.seed(1)
study <- simulate_methylation(20, 25, 30, affected_sites = 0.5)
betas <- study$betas
group <- study$samples$group
expected <- as.data.frame(plemt(betas, group = group))

test_that("every form of many sites gives the same table", {
  same <- function(result) expect_identical(as.data.frame(result), expected)
  same(plemt(betas, group))
  same(plemt(betas[, 1:25], betas[, 26:55]))
  same(plemt(as.data.frame(betas), as.character(group)))
  with_ids <- data.frame(cpg = rownames(betas), betas, row.names = NULL)
  same(plemt(with_ids, group == "case"))
  same(plemt(betas, rev(setNames(group, colnames(betas)))))
  skip_if_not_installed("tibble")
  same(plemt(tibble::as_tibble(with_ids), group))
  skip_if_not_installed("data.table")
  same(plemt(data.table::as.data.table(with_ids), group))
})

test_that("every form of one site gives that site's row", {
  site <- data.frame(value = betas[3, ], status = group)
  results <- list(
    plemt(site$value[1:25], site$value[26:55]),
    plemt(site$value, group = group),
    plemt(site$value, group),
    plemt(value ~ status, data = site),
    plemt(value ~ status, site)
  )
  shared <- setdiff(names(expected), c("p_adjusted", "fraction"))
  for (result in results) {
    # A table's comes from the quick fit, where no mixture gives the statistic.
    expect_close(result$estimate[["fraction"]], expected$fraction[3], 1e-3)
    expect_equal(as.data.frame(result)[shared], expected[3, shared], ignore_attr = TRUE)
  }
  expect_named(results[[4]]$posterior, colnames(betas)[26:55])
})

test_that("integer matrices work, with their missing values", {
  counts <- replace(round(1000 * betas), 7, NA)
  integers <- array(as.integer(counts), dim(counts), dimnames(counts))
  expect_identical(plemt(integers, group), plemt(counts, group))
})

test_that("missing values and groups drop the sample but keep the posteriors' places", {
  values <- replace(betas[3, ], c(2, 30), NA)
  expect_message(result <- plemt(values, replace(group, 40, NA)), "Dropped 1 sample")
  complete <- plemt(values[-c(2, 30, 40)], group[-c(2, 30, 40)])
  expect_identical(result$statistic, complete$statistic)
  expect_identical(c(result$n_control, result$n_case), c(24L, 28L))
  expect_identical(result$posterior[-5], complete$posterior)
  expect_identical(result$posterior[[5]], NA_real_)
})

test_that("the summaries compare cases with controls", {
  expect_equal(expected$mean_diff, unname(rowMeans(betas[, 26:55]) - rowMeans(betas[, 1:25])))
  spread <- function(columns) unname(apply(betas[, columns], 1, sd))
  expect_equal(expected$sd_ratio, spread(26:55) / spread(1:25))
})

test_that("no rows and one row still give a table", {
  expect_identical(as.data.frame(plemt(betas[0, ], group))[0, ], expected[0, ], ignore_attr = TRUE)
  expect_s3_class(plemt(betas[1, , drop = FALSE], group), "tiltmix_table")
})

test_that("a wrong call says what was found and what to do", {
  expect_refusal(plemt(betas), "Give `group`")
  expect_refusal(plemt(t(betas), group), "t\\(x\\)")
  expect_refusal(plemt(betas, group[-1]), "54 entries.*55 samples")
  expect_refusal(plemt(betas, setNames(group, toupper(colnames(betas)))), "names.*do not match")
  expect_refusal(plemt(betas, betas[-1, ]), "20 rows and `y` has 19")
  expect_refusal(plemt(betas, betas[20:1, ]), "same order")
  expect_refusal(plemt(betas, group, group = group), "not both")
  expect_refusal(plemt(format(betas), group), "numeric.*character")
  expect_refusal(plemt(data.frame(betas, gene = "A"), group), "not numeric: \"gene\"")
  expect_refusal(plemt(value ~ nowhere, data.frame(value = 1)), "formula")
  quietly(expect_warning(plemt(betas[1, ], as.numeric(group == "case")), "group = y"))
})

test_that("a design as limma takes it is pointed to `covariates`", {
  expect_refusal(plemt(betas, model.matrix(~group)), "design matrix")
  expect_refusal(plemt(betas, ~ group + seq_along(group)), "go in `covariates`")
})
