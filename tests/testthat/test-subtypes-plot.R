test_that("the heatmap has the subtypes' sites, the samples in blocks, and tracks", {
  x <- moved(subtype_cohort(members = seq(2, 20, 2)), 101:130, seq(41, 55, 2), -3)
  sheet <- data.frame(stage = rep(c("I", "II", "III"), 20), row.names = colnames(x))
  fit <- find_subtypes(x, rep(c("control", "case"), 30), data = sheet)
  panel <- drawing(cells <- plot(fit, by = "stage", n = 5, values = TRUE, main = "Cohort"))[[1]]
  expect_identical(cells, x[rownames(cells), colnames(cells)])
  strongest <- unlist(lapply(split(fit$sites$site, fit$sites$subtype), head, 5), use.names = FALSE)
  expect_identical(rownames(cells), strongest)
  expect_setequal(colnames(cells)[1:10], colnames(x)[seq(2, 20, 2)])
  expect_setequal(colnames(cells)[11:18], colnames(x)[seq(41, 55, 2)])
  expect_true(all(c("S1", "S2", "none", "group", "stage") %in% panel$margin))
  expect_identical(panel$main, "Cohort")

  drawing(scores <- plot(fit, subtypes = 2))
  expect_close(apply(scores, 1, sd), rep(1, 25), 1e-12)
  expect_refusal(plot(fit, subtypes = "S9"), "must be among \"S1\", \"S2\"")
})

test_that("data without names, labels or a sample table are drawn too", {
  drawing(cells <- plot(find_subtypes(unname(subtype_cohort()))))
  expect_identical(dim(cells), c(25L, 60L))
})

test_that("the two sides of a split share one block of sites", {
  fit <- find_subtypes(subtype_cohort(1:300, 1:30))
  panel <- drawing(cells <- plot(fit))[[1]]
  expect_identical(nrow(cells), 25L)
  expect_true(all(c("S1, S2", "S1", "S2") %in% panel$margin))
})
