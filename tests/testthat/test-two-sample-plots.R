study <- small_study(80, 30, 30, shift = 6, fraction = 0.5)
sheet <- study$samples
betas <- study$betas
sites <- data.frame(chromosome = "chr1", position = cumsum(80:1), row.names = rownames(betas))
results <- quietly(subset_test(betas, group = sheet$group, annotation = sites))
found <- results$p_adjusted <= 0.05
orange <- plot_colours[["affected"]]
blue <- plot_colours[["fit"]]

test_that("one site's plot shows each value in its group, shaded by its probability", {
  values <- betas[which(found & complete.cases(betas))[1], ]
  site <- subset_test(values, group = sheet$group)
  panel <- drawing(plot(site))[[1]]
  points <- of_call(panel$points)
  points <- points[match(values, points$y), ]
  expect_identical(round(points$x), rep(c(1, 2), each = 30))
  sides <- sign(values[31:60] - median(values[1:30]))
  expect_identical(points$bg[31:60], signed_shade(sides * site$posterior))
  expect_match(panel$margin, sprintf("an estimated %.0f%% of cases", 100 * site$share))
  expect_true(all(c("control (30)", "case (30)") %in% panel$axes$label))
})

test_that("a table's panels show its columns, with the discoveries in colour", {
  height <- -log10(results$p_value)
  expected <- list(
    manhattan = cbind(sites$position / 1e6, height),
    qq = cbind(-log10((rank(results$p_value, ties.method = "first") - 0.5) / 80), height),
    effects = cbind(results$mean_diff, results$sd_ratio),
    volcano = cbind(replace(results$affected_diff, results$share == 0, 0), height)
  )
  for (which in names(expected)) {
    points <- of_call(drawing(plot(results, which = which))[[1]]$points)
    key <- function(x, y) paste(signif(x, 10), signif(y, 10))
    rows <- match(key(points$x, points$y), key(expected[[which]][, 1], expected[[which]][, 2]))
    # Of points that fall on one spot only one is drawn.
    expect_gte(length(unique(na.omit(rows))), 70)
    is_null <- which == "volcano" & results$share[rows] == 0
    expect_identical(points$col %in% c(orange, blue), found[rows] & !is_null)
  }
  expect_length(drawing(plot(results)), 3)
})

test_that("a site's plot has its name, colours a fall blue, and joins pairs", {
  x <- rbind(cg1 = c(1:12 / 100 + 0.8, 0.2 + 1:6 / 100, 7:12 / 100 + 0.801), cg2 = 1:24 / 30)
  group <- rep(c("normal", "tumour"), each = 12)
  name <- "cg1"
  pairs <- c(1:12, 1:12)
  site <- subset_test(x[name, ], group = group, strata = pairs)
  table <- subset_test(x, group = group, strata = pairs)
  for (panel in c(drawing(plot(site)), drawing(plot_affected(table, x, sites = name)))) {
    expect_match(panel$main, "^cg1, p [=<] ")
    expect_setequal(with(of_call(panel$points), y[bg == blue]), x[1, 13:18])
    joined <- of_call(panel$segments)
    expect_setequal(paste(joined$y0, joined$y1), paste(x[1, 1:12], x[1, 13:24]))
  }
  panel <- drawing(plot(subset_test(x[1, ], group = group, min_diff = 0.2)))[[1]]
  expect_match(panel$main, "^cg1, ")
  wrapper <- function(...) {
    name <- "cg2"
    subset_test(...)
  }
  expect_null(wrapper(x[name, ], group = group)$site)
  expect_equal(of_call(panel$segments)$y0, median(x[1, 1:12]) + c(-0.2, 0.2))
  stage <- rep(c("early", "late"), 12)
  split <- drawing(plot_affected(table, x, sites = name, by = stage))[[1]]
  expect_setequal(with(of_call(split$points), y[round(x) == 3]), x[1, seq(14, 24, 2)])
  expect_true("late (6)" %in% sub("\n", " ", split$axes$label))
})

test_that("chosen sites are labelled in every panel, and by default the Manhattan plot's best", {
  labels <- function(panel) intersect(panel$text$label, rownames(results))
  panels <- drawing(plot(results))
  expect_setequal(labels(panels[[1]]), rownames(summary(results)$top))
  expect_length(labels(panels[[2]]), 0)
  wanted <- rownames(results)[c(3, 40)]
  which <- c("manhattan", "qq", "effects", "volcano")
  for (panel in expect_silent(drawing(plot(results, which, sites = wanted)))) {
    expect_setequal(labels(panel), wanted)
  }
  expect_refusal(plot(results, sites = "cg0"), "`sites` has rows that `x` lacks")
})

test_that("a p-value at its floor is shown as a bound", {
  x <- rbind(far = 1:200, near = c(1:100, 1:100 + 5.5))
  table <- subset_test(x, group = 1:200 > 100)
  expect_identical(table$p_at_floor, c(TRUE, FALSE))
  expect_match(capture.output(print(table))[4], "^far .* <1[.0]*e-12 ")
  expect_no_match(capture.output(print(table))[5], "<")
  expect_output(print(summary(table)), "<1[.0]*e-12")
  site <- subset_test(x["far", ], group = 1:200 > 100)
  expect_output(print(site), "p-value < 1e-12")
  expect_identical(drawing(plot(site))[[1]]$main, "far, p < 1e-12")
})

test_that("the heatmap shows the probabilities, and each case's burden and tracks above it", {
  by <- c("sex", "age")
  panel <- drawing(drawn <- plot_affected(results, betas, by = by, data = sheet, n = 6))[[1]]
  cells <- of_call(panel$rects)
  signed <- affected_cases(results, betas, signed = TRUE)[rownames(drawn), colnames(drawn)]
  expect_identical(cells$col, signed_shade(signed[cbind(6 - cells$y0, cells$x1)]))
  expect_true(all(c(rownames(drawn), colnames(drawn), by) %in% panel$margin))
  own <- sheet[colnames(drawn), ]
  expect_identical(of_call(panel$rects, 4)$col, label_colours[factor(own$sex)])
  darkness <- -colSums(col2rgb(of_call(panel$rects, 3)$col))
  expect_false(is.unsorted(darkness[order(own$age)]))
  bars <- rbind(of_call(panel$rects, 5), of_call(panel$rects, 6))
  heights <- replace(bars$y1 - bars$y0, is.na(bars$y1), 0)
  burdens <- unlist(summary(results)$cases[colnames(drawn), c("up", "down")], use.names = FALSE)
  expect_equal(heights / max(heights), burdens / max(burdens))
  expect_identical(bars$col, rep(c(orange, blue), each = 30))
  expect_identical(ceiling(bars$x1), rep(as.double(1:30), 2))
  far <- drawing(drawn <- plot_affected(results, betas, n = 6, min_diff = 0.3))[[1]]
  expect_match(far$main, "moved by 0.3 or more")
  expected <- affected_cases(results, betas, min_diff = 0.3)
  expect_identical(drawn, expected[rownames(drawn), colnames(drawn)])
})

test_that("the heatmap can show the values, with the controls beside the cases", {
  panel <- drawing(drawn <- plot_affected(results, betas[, 60:1], n = 6, show = "values"))[[1]]
  shade <- value_scale(betas)$shade
  controls <- of_call(panel$rects, 1)
  cases <- of_call(panel$rects, 3)
  expect_identical(controls$col, shade(betas[rownames(drawn), 1:30]))
  expect_identical(cases$col, shade(betas[rownames(drawn), colnames(drawn)]))
  expect_gt(min(cases$x0), max(controls$x1))
  expect_true(all(c("control (30)", "case (30)") %in% panel$margin))
  m <- qlogis(betas)
  regions <- quietly(subset_test(m, group = sheet$group, sets = rep(1:20, 4)))
  panel <- drawing(drawn <- plot_affected(regions, m, sites = 2:3, show = "values"))[[1]]
  means <- t(sapply(as.integer(rownames(drawn)), function(set) {
    colMeans(m[set + 20 * 0:3, ], na.rm = TRUE)
  }))
  expect_identical(of_call(panel$rects)$col, value_scale(means)$shade(means[, 1:30]))
})

test_that("a region's plot has the controls' band and the affected cases' lines", {
  x <- small_study(10, 30, 30, shift = 0, sd_ratio = 1)$betas
  x[is.na(x)] <- rowMeans(x, na.rm = TRUE)[row(x)[is.na(x)]]
  x[, 31:48] <- x[, 1:18]
  x[3:7, 49:60] <- plogis(qlogis(x[3:7, 49:60]) + 2)
  regions <- quietly(subset_test(x, group = sheet$group, sets = list(A = 7:3), annotation = sites))
  panel <- drawing(plot_affected(regions, x[10:1, 60:1], sites = "A"))[[1]]
  band <- apply(unname(x[3:7, 1:30]), 1, quantile, c(0.05, 0.95), names = FALSE)
  expect_equal(panel$polygons$y, c(band[1, ], rev(band[2, ])))
  expect_equal(panel$lines$x, rep(sites$position[3:7], 30))
  expect_equal(panel$lines$y[panel$lines$col == orange], c(x[3:7, 49:60]))
  expect_equal(panel$lines$y[panel$lines$col != orange], c(x[3:7, 31:48]))
  expect_match(panel$margin, sprintf("an estimated %.0f%% of cases.*up by", 100 * regions$share))

  stage <- rep(c("early", "late"), 30)
  panels <- drawing(plot_affected(regions, x, sites = "A", by = stage))
  expect_identical(vapply(panels, function(panel) panel$margin, ""), c("early", "late"))
  expect_equal(with(panels[[2]]$lines, y[col == orange]), c(x[3:7, seq(50, 60, 2)]))
  x[5, 60] <- 1
  high <- quietly(subset_test(x, group = sheet$group, sets = list(3:7)))
  axes <- drawing(plot_affected(high, x))[[1]]$axes
  expect_equal(max(axes$at[axes$side == 2], na.rm = TRUE), 1)

  reads <- round(40 * x)
  depths <- 0 * x + 40
  counted <- quietly(subset_test(reads, group = sheet$group, coverage = depths, sets = list(3:7)))
  lines <- drawing(plot_affected(counted, reads, coverage = depths))[[1]]$lines
  expect_equal(sort(lines$y), sort(reads[3:7, 31:60] / 40))
})
