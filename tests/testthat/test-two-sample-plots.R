study <- small_study(80, 30, 30, shift = 6, fraction = 0.5)
sheet <- study$samples
betas <- study$betas
sites <- data.frame(chromosome = "chr1", position = cumsum(80:1), row.names = rownames(betas))
results <- quietly(subset_test(betas, group = sheet$group, annotation = sites))
found <- results$p_adjusted <= 0.05
orange <- plot_colours[["affected"]]

test_that("one site's plot shows each value in its group, shaded by its probability", {
  values <- betas[which(found & complete.cases(betas))[1], ]
  site <- subset_test(values, group = sheet$group)
  panel <- drawing(plot(site))[[1]]
  points <- of_call(panel$points)
  expect_equal(points$y, unname(values))
  expect_identical(round(points$x), rep(c(1, 2), each = 30))
  expect_identical(points$bg[31:60], posterior_shade(unname(site$posterior)))
  expect_match(panel$margin, sprintf("an estimated %.0f%% of cases", 100 * site$share))
  expect_true(all(c("control (30)", "case (30)") %in% panel$axes$label))
})

test_that("a table's panels show its columns, with the discoveries in colour", {
  height <- -log10(results$p_value)
  expected <- list(
    manhattan = cbind(sites$position / 1e6, height),
    qq = cbind(-log10((rank(results$p_value, ties.method = "first") - 0.5) / 80), height),
    effects = cbind(results$mean_diff, results$sd_ratio),
    volcano = cbind(results$mean_diff, height)
  )
  for (which in names(expected)) {
    points <- of_call(drawing(plot(results, which = which))[[1]]$points)
    key <- function(x, y) paste(signif(x, 10), signif(y, 10))
    rows <- match(key(points$x, points$y), key(expected[[which]][, 1], expected[[which]][, 2]))
    # Of points that fall on one spot only one is drawn.
    expect_gte(length(unique(na.omit(rows))), 76)
    expect_identical(points$col == orange, found[rows])
  }
  expect_length(drawing(plot(results)), 3)
})

test_that("the heatmap shows the probabilities, and each case's burden above its column", {
  panel <- drawing(drawn <- plot_affected(results, betas, by = "sex", data = sheet, n = 6))[[1]]
  cells <- of_call(panel$rects)
  at <- cbind(6 - cells$y0, cells$x1)
  is_up <- results[rownames(drawn), "direction"][at[, 1]] == "up"
  shade <- ifelse(is_up, posterior_shade(drawn[at]), posterior_shade(drawn[at], "fit"))
  clear <- which(drawn[at] > 0.9 | drawn[at] == 0)
  expect_gt(length(clear), 120)
  expect_identical(cells$col[clear], shade[clear])
  expect_true(all(c(rownames(drawn), colnames(drawn), "Burden") %in% panel$margin))
  bars <- of_call(panel$rects, 3)
  burden <- summary(results)$cases[colnames(drawn), "burden"]
  expect_equal((bars$y1 - bars$y0) / max(bars$y1 - bars$y0), burden / max(burden))
  expect_identical(ceiling(bars$x1), as.double(1:30))
  edge <- panel$rects[panel$rects$y0 == 1.01 * 6, ]
  expect_identical(edge$col, label_colours[factor(sheet[colnames(drawn), "sex"])])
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

  reads <- round(40 * x)
  depths <- 0 * x + 40
  counted <- quietly(subset_test(reads, group = sheet$group, coverage = depths, sets = list(3:7)))
  lines <- drawing(plot_affected(counted, reads, coverage = depths))[[1]]$lines
  expect_equal(sort(lines$y), sort(reads[3:7, 31:60] / 40))
})
