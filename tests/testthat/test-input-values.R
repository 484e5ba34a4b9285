set.seed(1)
group <- rep(0:1, each = 10)
ids <- paste0("s", 1:20)
depth <- matrix(rpois(60 * 20, rep(c(25, 50), each = 600)) + 1, 60, dimnames = list(NULL, ids))
reads <- array(rbinom(depth, depth, 0.5), dim(depth), dimnames(depth))
statistics <- function(...) quietly(subset_test(...))$statistic
expected <- statistics(reads, coverage = depth, group = group)
paired <- function(formats, parts = list(reads, depth - reads)) {
  values <- do.call(cbind, parts)
  colnames(values) <- sprintf(rep(formats, each = 20), ids)
  values
}
edger <- paired(c("%s-Me", "%s-Un"))[, order(rep(1:20, 2))]

test_that("columns in pairs are read as counts, under any of their usual headings", {
  tables <- list(
    edger, data.frame(edger), paired(c("%s_M", "%s_U")), paired(c("meth.%s", "unmeth.%s")),
    paired(c("%s Unmethylated reads", "%s Methylated reads"), list(depth - reads, reads)),
    paired(c("%s.M", "%s.Cov"), list(reads, depth)),
    paired(c("coverage_%s", "numCs_%s", "numTs_%s"), list(depth, reads, depth - reads)),
    asS4(structure(list(counts = edger), class = "DGEList"))
  )
  for (table in tables) {
    said <- capture_messages(results <- subset_test(table, group = group))
    expect_length(grep("read counts of 20 samples", said), 1)
    expect_identical(results$statistic, expected)
  }
  expect_identical(statistics(edger, group = rep(group, each = 2)), expected)
  sheet <- data.frame(ids, group)[20:1, ]
  expect_identical(statistics(edger, group = "group", data = sheet), expected)
  results <- quietly(subset_test(edger, group = group))
  cases <- affected_cases(results, reads, coverage = depth)
  expect_identical(quietly(affected_cases(results, edger)), cases)
})

test_that("pairs that cannot be read stop the call, and samples with such names do not", {
  shifted <- rep(0:1, each = 20)[c(2:40, 1)]
  expect_refusal(suppressMessages(subset_test(edger, group = shifted)), "differs between")
  expect_refusal(subset_test(edger[, -2], group = group), "no partner: \"s1-Me\"")
  expect_refusal(subset_test(edger * 200, group = group), "intensities")
  expect_identical(nrow(follow_advice(subset_test(edger[, -2], group = rep(0:1, 20)[-1]))), 60L)
  expect_identical(quietly(subset_test(edger / 100, group = rep(0:1, 20)))$n_case[1], 20L)
  expect_null(read_pair_columns(paste0(ids, rep(c("_N", "_T"), each = 20))))
})

test_that("whole numbers whose totals go with the group are refused, unless they are no reads", {
  for (test in list(subset_test, plemt, emtest_ls, compare_tests)) {
    expect_refusal(test(reads, group = group), "totals in the cases are [12][.0-9]* times")
    expect_identical(nrow(follow_advice(test(reads, group = group))), 60L)
  }
  expect_refusal(subset_test(reads[, 1:10], reads[, 11:20]), "totals")
  expect_refusal(subset_test(as_hdf5(reads), group = group), "totals")
  # Patients differ in depth far more than their two samples do.
  scaled <- matrix(rpois(1200, rep(2^(1:10) * rep(c(1, 1.3), each = 10), each = 60)), 60)
  expect_refusal(subset_test(scaled, group = group, strata = rep(1:10, 2)), "totals")
})

test_that("other whole numbers are tested, and a message says as what", {
  said <- function(x) capture_messages(subset_test(x, group = group))
  even <- matrix(rpois(1200, 20), 60)
  expect_length(grep("whole numbers, and are tested as they are", said(even)), 1)
  even[1:6, 11:20] <- even[1:6, 11:20] + 30
  expect_match(said(even), "tested as they are", all = FALSE)
  percent <- round(100 * matrix(rbeta(1200, 2, rep(c(1, 2), each = 600)), 60))
  expect_match(suppressWarnings(said(percent)), "taken as percentages", all = FALSE)
  calls <- matrix(rbinom(1200, 1, rep(c(0.2, 0.6), each = 600)), 60)
  expect_false(any(grepl("whole numbers", suppressWarnings(said(calls)))))
})

test_that("values that were imputed more often in one group draw the warning that gaps do", {
  group <- rep(0:1, each = 20)
  betas <- matrix(rbeta(300 * 40, 8, 12), 300)
  filled <- function(rates, centre = mean) {
    gaps <- replace(betas, runif(length(betas)) < rates[group[col(betas)] + 1], NA)
    ifelse(is.na(gaps), apply(gaps, 1, centre, na.rm = TRUE), gaps)
  }
  review <- function(x) two_sample_input(x, NULL, group, NULL)
  uneven <- filled(c(0.15, 0.05))
  doubtful <- list(
    uneven, round(uneven, 3), qlogis(uneven), filled(c(0, 0.08), median),
    filled(c(0.15, 0.05), function(...) 0.5)
  )
  for (x in doubtful) expect_warning(review(x), "imputed", class = "tiltmix_missing_warning")
  spread <- plogis(qlogis(betas) * (1 + 2 * group[col(betas)]))
  plain <- list(
    betas, filled(c(0.1, 0.1)), round(spread, 2), pmax(spread, 0.2), betas * NA,
    log2(matrix(rpois(12000, rep(c(5, 40), each = 6000)), 300) + 1)
  )
  for (x in plain) expect_silent(review(x))
})

test_that("the public arrays draw no doubt about their values", {
  for (name in c("hnscc_blood_27k", "tcga_coad_450k", "hcc_liver")) {
    study <- shared_array(name)
    expect_silent(two_sample_input(study$betas, NULL, study$samples$group, NULL))
  }
  expect_silent(warn_of_ratios(list(study$betas[, study$samples$patient %in% c(6, 8, 17, 29, 32)])))
})

test_that("limma's EList is a container", {
  skip_if_not_installed("limma")
  values <- log(reads + runif(1200))
  parts <- list(E = values, targets = data.frame(group), genes = data.frame(symbol = 60:1))
  object <- function(class) new(getClass(class, where = asNamespace("limma")), parts)
  results <- quietly(subset_test(object("EList"), group = "group"))
  expect_identical(results$statistic, statistics(values, group = group))
  expect_identical(results$symbol, 60:1)
  expect_identical(affected_cases(results, object("EList")), affected_cases(results, values))
  expect_refusal(subset_test(object("EListRaw"), group = group), "raw intensities")
  counts <- asS4(structure(list(counts = reads), class = "DGEList"))
  expect_refusal(subset_test(counts, group = group), "Normalise")
})
