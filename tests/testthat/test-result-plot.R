# Rows are in no order, two have no p-value, and "chr10" must come after "chr2".
set.seed(1)
p <- sample(c(10^-(5:8), seq(0.03, 0.9, length.out = 24), NA, NA))
places <- data.frame(
  chromosome = rep(c("chr10", "chr1", "chr2"), 10), position = 1e6 * sample(30)
)
columns <- data.frame(places, p_value = p, p_adjusted = p.adjust(p, "BH"))
results <- structure(columns, class = c("tiltmix_table", "data.frame"))
orange <- plot_colours[["affected"]]

test_that("the QQ plot has each p-value against its expected one, inside the null band", {
  panel <- drawing(plot(results))[[1]]
  points <- of_call(panel$points)
  expect_equal(points$x, -log10(ppoints(28)))
  expect_equal(points$y, -log10(sort(p)))
  expect_identical(which(points$col == orange), 1:4)
  expect_equal(panel$ablines[c("a", "b")], data.frame(a = 0, b = 1))

  # The smallest of 28 uniform values is below q with probability 1 - (1 - q)^28.
  band <- panel$polygons[panel$polygons$x == max(points$x), ]
  expect_equal(1 - (1 - 10^-band$y)^28, c(0.025, 0.975))
  inflation <- qnorm(median(p, na.rm = TRUE) / 2)^2 / qnorm(0.25)^2
  expect_identical(
    panel$text$label[1:2], c(sprintf("inflation factor %.2f", inflation), "4 at FDR 0.05")
  )
  strict <- of_call(drawing(plot(results, fdr = 5e-6))[[1]]$points)
  expect_identical(which(strict$col == orange), 1:2)
})

test_that("the Manhattan plot keeps each site's place, over its chromosome's label", {
  panel <- drawing(plot_manhattan(results, 0.05))[[1]]
  points <- of_call(panel$points)
  points <- points[order(points$x), ]
  number <- as.numeric(sub("chr", "", places$chromosome))
  sites <- na.omit(data.frame(columns, number)[order(number, places$position), ])
  expect_equal(points$y, -log10(sites$p_value))
  expect_identical(points$col == orange, sites$p_adjusted <= 0.05)
  within <- diff(sites$number) == 0
  expect_equal(diff(points$x)[within], diff(sites$position)[within])
  labels <- panel$axes[!is.na(panel$axes$label), ]
  expect_identical(labels$label, c("1", "2", "10"))
  expect_equal(labels$at, as.vector(tapply(points$x, sites$number, function(x) mean(range(x)))))
  expect_identical(panel$margin, "4 at FDR 0.05")
})

test_that("thinning a crowded plot keeps every discovery and leaves no gap", {
  p <- c(1e-12, 1e-11, runif(2e4))
  columns <- data.frame(p_value = p, p_adjusted = p.adjust(p, "BH"))
  points <- of_call(drawing(plot(structure(columns, class = class(results))))[[1]]$points)
  expect_lt(nrow(points), 2000)
  expect_equal(points$y[points$col == orange], -log10(sort(p[columns$p_adjusted <= 0.05])))
  heights <- sort(points$y)
  nearest_above <- heights[findInterval(-log10(p), heights, left.open = TRUE) + 1]
  expect_lt(max(nearest_above + log10(p)), 12 / 500)
})
