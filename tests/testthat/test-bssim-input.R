set.seed(1)
d <- single_index_data(n = 60, p = 6)
clean <- bssim(d$x, d$y)

test_that("tables of any kind give the same fit", {
  expect_identical(coef(bssim(as.data.frame(d$x), data.frame(d$y))), coef(clean))
  expect_identical(coef(bssim(unname(d$x), d$y)), setNames(coef(clean), paste0("V", 1:6)))
  x <- d$x
  rownames(x) <- paste0("s", 1:60)
  expect_message(named <- bssim(x, rev(setNames(d$y, rownames(x)))), "by name")
  expect_identical(fitted(named), setNames(fitted(clean), rownames(x)))
  skip_if_not_installed("Matrix")
  expect_identical(coef(bssim(Matrix::Matrix(d$x, sparse = TRUE), d$y)), coef(clean))
})

test_that("the response is found by its samples' names, however they are kept", {
  x <- d$x
  rownames(x) <- paste0("X", 1:60, ".a")
  sheet <- data.frame(who = paste0(1:61, "-a"), age = c(d$y, 0))[61:1, ]
  by_row_names <- data.frame(sheet, row.names = "who")
  for (y in list(sheet, by_row_names, as.matrix(by_row_names), setNames(sheet$age, sheet$who))) {
    expect_message(expect_message(fit <- bssim(x, y), "Left out 1 sample"), "by name")
    expect_identical(fitted(fit), setNames(fitted(clean), rownames(x)))
  }
  expect_message(bssim(x, setNames(d$y, paste0("other", 1:60))), "by position")
  expect_refusal(bssim(x, sheet[-(1:2), ]), "only in the data: \"X60.a\"")
  expect_refusal(quietly(bssim(x, cbind(sheet, sex = 1))), "`y` must be a numeric vector")
  expect_refusal(bssim(t(x), setNames(d$y, rownames(x))), "try `t\\(x\\)`")
})

test_that("a container's rows are the predictors, in fitting and in prediction", {
  skip_if_not_installed("Biobase")
  set <- Biobase::ExpressionSet(t(d$x), Biobase::AnnotatedDataFrame(data.frame(age = d$y)))
  expect_identical(coef(bssim(set, "age")), coef(clean))
  expect_identical(coef(bssim(set, d$y)), coef(clean))
  expect_refusal(bssim(set, "Age"), "not in the sample table")
  expect_refusal(bssim(d$x, d$y, assay = "exprs"), "`assay` goes with")

  skip_if_not_installed("SummarizedExperiment")
  experiment <- SummarizedExperiment::SummarizedExperiment(
    list(beta = t(d$x[60:1, ]), other = t(d$x)),
    colData = data.frame(age = d$y)
  )
  fit <- bssim(experiment, "age", assay = "other")
  expect_identical(coef(fit), coef(clean))
  expect_equal(unname(predict(fit, experiment[6:1, 1:5])), fitted(clean)[1:5])
})

test_that("missing values are left out or filled in, with a message", {
  x <- rbind(d$x, c(NA, 1:5), 1:6)
  y <- c(d$y, 3, NA)
  expect_message(expect_message(fit <- bssim(x, y), "missing `y`"), "1 of 61 observations")
  expect_identical(coef(fit), coef(clean))
  expect_identical(residuals(fit), c(residuals(clean), NA, NA))
  expect_identical(is.na(predict(fit, x[61:62, ])), c(TRUE, FALSE))

  gappy <- filled <- d$x
  gappy[3, 2] <- NA
  filled[3, 2] <- mean(d$x[-3, 2])
  expect_message(fit <- bssim(gappy, d$y, missing = "mean"), "Filled in 1 missing value")
  expect_close(coef(fit), coef(bssim(filled, d$y)), 1e-6)
  expect_equal(predict(fit, gappy), fitted(fit))
  expect_refusal(bssim(replace(d$x, 1:55, NA), d$y), "not 5. Try `missing = \"mean\"`")
})

test_that("constant and repeated columns are set aside", {
  x <- cbind(flat = 0.1, d$x, copy = 7 - 2 * d$x[, 2], empty = NA)
  expect_message(expect_message(fit <- bssim(x, d$y), "2 constant columns"), "1 repeated column")
  expect_identical(fit$dropped, c(flat = "constant", copy = "repeats m2", empty = "constant"))
  expect_identical(coef(fit), c(flat = 0, coef(clean), copy = 0, empty = 0))
  expect_equal(predict(fit, x), fitted(clean))
  expect_identical(quietly(bssim(x, d$y, anchor = "copy"))$dropped[["m2"]], "repeats copy")
  tied <- quietly(bssim(x, d$y, anchor = "m1", constraints = list(E = c(m2 = 1, copy = 2))))
  expect_true(all(c("m2", "copy") %in% tied$selected))
  expect_refusal(bssim(x, d$y, anchor = "flat"), "constant column")
})

test_that("wrong calls are refused", {
  expect_refusal(bssim(d$x), "Both `x` and `y`")
  expect_refusal(bssim(t(d$x), d$y), "try `t\\(x\\)`")
  expect_refusal(bssim(y ~ x, d$y), "`x` must be a numeric matrix")
  expect_refusal(bssim(data.frame(d$x, id = "a"), d$y), "not numeric: \"id\"")
  expect_refusal(bssim(d$x, factor(d$y)), "`y` must be a numeric vector")
  expect_refusal(bssim(d$x, rep(0.3, 60)), "`y` is constant")
  expect_refusal(bssim(0 * d$x, d$y), "Every column")
  expect_refusal(bssim(replace(d$x, 64, Inf), d$y), "observation 4")
  expect_refusal(bssim(d$x[1:9, ], d$y[1:9]), "at least 10")
  wrong <- list(
    a = 0, a = NA, lambda = -1, criterion = "aic", knots = 21, knots = 1.5, scale = "unit",
    anchor = 7, anchor = "m9", max_size = 59, k = -1, sigma = 0, folds = 1, folds = 1:3,
    missing = "zero", threads = 0, lamda = 1
  )
  for (i in seq_along(wrong)) {
    expect_refusal(do.call(bssim, c(list(d$x, d$y), wrong[i])), paste0("`", names(wrong)[i], "`"))
  }
  expect_refusal(bssim(d$x, d$y, criterion = "cv", folds = rep(1, 60)), "leaves 0 observations")
})
