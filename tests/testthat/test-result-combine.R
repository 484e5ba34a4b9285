skip_if_not_installed("dplyr")

set.seed(1)
group <- rep(0:1, each = 20)
x <- matrix(rbeta(120 * 40, 8, 12), 120, dimnames = list(paste0("cg", 1:120), paste0("s", 1:40)))
x[1:15, 21:36] <- x[1:15, 21:36] + 0.3
x[100:104, 31:40] <- x[100:104, 31:40] + 0.4
x[50, ] <- 0.5
run <- function(rows, test = subset_test, ...) quietly(test(x[rows, ], group = group, ...))
whole <- run(1:120)
parts <- lapply(list(1:30, 31:90, 91:120), run)
binders <- list(
  function(parts) do.call(rbind, parts), function(parts) Reduce(rbind, parts), dplyr::bind_rows,
  function(parts) settled_table(do.call(rbind.data.frame, parts))
)

# Every column is the whole run's or is dropped, whatever columns a method has.
expect_nothing_stale <- function(combined, whole) {
  expect_s3_class(combined, class(whole), exact = TRUE)
  kept <- !vapply(combined, function(column) all(is.na(column)), NA)
  rows <- bare_frame(combined)[rownames(whole), ]
  expect_equal(rows[kept], bare_frame(whole)[kept], ignore_attr = TRUE)
  expect_equal(combined[rownames(whole), "p_adjusted"], whole$p_adjusted)
  expect_null(summary(combined)$cases)
  expect_identical(summary(combined)$discoveries, summary(whole)$discoveries)
}

test_that("runs on parts of a study combine into the whole", {
  sorted <- lapply(parts, function(part) part[order(-part$p_value), ])
  for (bind in binders) {
    expect_match(capture_messages(combined <- bind(parts)), "Adjusted the p-values again")
    expect_nothing_stale(combined, whole)
    expect_output(print(summary(combined)), "combined from.*not known for combined runs")
    expect_identical(affected_cases(combined, x), affected_cases(whole, x))
    expect_nothing_stale(quietly(bind(sorted)), whole)
  }
  for (bind in binders[1:2]) {
    expect_identical(quietly(bind(sorted))[rownames(x), "share_lower"], whole$share_lower)
  }
  expect_gt(max(abs(parts[[1]]$share_lower - whole$share_lower[1:30])), 0.001)
  by_name <- quietly(do.call(rbind, setNames(parts, c("chr1", "chr2", "chr3"))))
  expect_identical(rownames(by_name), rownames(x))
  unasked <- rbind(data.frame(), parts[[1]], parts[[2]], parts[[3]])
  expect_null(quietly(summary(unasked))$cases)
  expect_equal(quietly(unasked[1:9, ])$p_adjusted, whole$p_adjusted[1:9])
  expect_nothing_stale(quietly(rbind(run(1:30, plemt), run(31:120, plemt))), run(1:120, plemt))
  labelled <- quietly(dplyr::bind_rows(parts, .id = "chromosome"))
  expect_equal(labelled$p_adjusted, whole$p_adjusted)
})

test_that("tables of sets combine, and still know their members", {
  sets <- split(rownames(x), rep(sprintf("gene%02d", 1:20), each = 6))
  regions <- quietly(rbind(run(1:60, sets = sets[1:10]), run(61:120, sets = sets[11:20])))
  expect_nothing_stale(regions, run(1:120, sets = sets))
  expect_identical(affected_cases(regions, x), affected_cases(run(1:120, sets = sets), x))
  scan <- function(sets) quietly(hmvd(group, t(x), sets = sets, p_method = "asymptotic"))
  genes <- quietly(rbind(scan(sets[1:5]), scan(sets[6:20])))
  expect_nothing_stale(genes, scan(sets))
  expect_equal(hmvd_features(genes), hmvd_features(scan(sets)))
})

test_that("moderated runs, whose p-values depend on their own sites, are adjusted as one", {
  values <- matrix(rnorm(4000 * 10), 4000, dimnames = list(paste0("cg", 1:4000), NULL))
  values[1:200, 6:10] <- values[1:200, 6:10] + 4
  halves <- lapply(list(1:2000, 2001:4000), function(rows) {
    quietly(subset_test(values[rows, ], group = rep(0:1, each = 5), moderated = TRUE))
  })
  for (bind in binders[c(1, 3)]) {
    combined <- quietly(bind(halves))
    adjusted <- grep("adjusted", names(combined), value = TRUE)
    expect_identical(unname(adjusted_columns(combined)), adjusted)
    expect_equal(combined$p_adjusted, p.adjust(combined$p_value, "BH"))
    expect_null(summary(combined)$cases)
  }
})

test_that("every adjusted p-value is adjusted again", {
  more <- lapply(parts, function(part) {
    replace(part, c("p_other", "p_other_adjusted"), list(part$p_value / 2, 1))
  })
  expect_equal(quietly(do.call(rbind, more))$p_other_adjusted, p.adjust(whole$p_value / 2, "BH"))
})

test_that("rows of one run keep its adjustment and its burden", {
  for (bind in binders) {
    some <- expect_silent(bind(list(whole[1:5, ], whole[100:110, ])))
    expect_identical(some, whole[c(1:5, 100:110), ])
    expect_output(print(summary(some)), "Selected from 120 sites")
  }
  found <- dplyr::arrange(dplyr::filter(whole, p_adjusted < 0.05), p_value)
  expect_identical(summary(found)$cases, summary(whole)$cases)
  expect_identical(rbind(whole, NULL), whole)
})

test_that("selections from different runs are not adjusted as if they were all", {
  tops <- lapply(parts, function(part) part[which(part$p_value < 0.2), ])
  for (bind in binders[c(1, 3)]) {
    for (tables in list(tops, c(parts[1:2], tops[3]), list(parts[[1]][0, ], tops[[3]]))) {
      expect_warning(combined <- bind(tables), "Combine the whole tables first")
      expect_identical(class(combined), "data.frame")
      expect_true(all(is.na(combined$p_adjusted)))
    }
    own <- expect_silent(bind(lapply(tops, as.data.frame)))
    expect_identical(own$p_adjusted, unlist(lapply(tops, `[[`, "p_adjusted")))
  }
})

test_that("different analyses of the same sites keep their own adjustments", {
  other <- quietly(subset_test(x, group = rep(0:1, 20)))
  for (bind in binders[c(1, 3)]) {
    expect_message(combined <- bind(list(whole, other)), "different analyses")
    expect_identical(class(combined), "data.frame")
    expect_identical(combined$p_adjusted, c(whole$p_adjusted, other$p_adjusted))
  }
})

test_that("a join keeps the table unless it repeats rows, and the sites are found by name", {
  named <- tibble::rownames_to_column(whole, "cpg")
  genes <- data.frame(cpg = rownames(x), gene = "A")
  joined <- dplyr::inner_join(named, genes[20:1, ], by = "cpg")
  expect_identical(affected_cases(joined, x), affected_cases(whole[1:20, ], x))
  expect_identical(affected_cases(named, x, sites = "cg3"), affected_cases(whole[3, ], x))
  as_tibble <- tibble::as_tibble(whole, rownames = "cpg")[3:1, ]
  expect_identical(affected_cases(as_tibble, x), affected_cases(whole[3:1, ], x))
  twice <- rbind(genes, genes[1:3, ])
  for (table in list(named, named[1:9, ])) {
    expect_identical(class(dplyr::left_join(table, twice, by = "cpg")), "data.frame")
  }
  expect_identical(class(merge(named, genes)), "data.frame")
  expect_identical(class(dplyr::left_join(named, named, by = "cpg")), "data.frame")
  expect_refusal(affected_cases(named[-1], x), "lost their names.*rownames_to_column")
})

test_that("whole runs are recognised whatever their ties, zeros and sizes", {
  for (trial in 1:100) {
    draw <- function(n) sample(c(0, 1e-12, 1e-12, 1, NA, runif(5)^4, runif(n)), n, TRUE)
    runs <- lapply(sample(20:60, 3), draw)
    p <- unlist(runs)
    adjusted <- unlist(lapply(runs, p.adjust, "BH"))
    lost <- which(p > 0 & p < adjusted)[1]
    counts <- c(count_whole_runs(p, adjusted), count_whole_runs(p[-lost], adjusted[-lost]))
    expect_identical(counts, c(3, NA))
  }
})
