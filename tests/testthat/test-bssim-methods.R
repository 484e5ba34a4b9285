set.seed(1)
d <- single_index_data(p = 8)
d$x <- d$x * 3 + 10
fit <- bssim(d$x, d$y, criterion = "cv", folds = 4, scale = "anchor")

test_that("fitted values are the spline regression on the index", {
  index <- drop(d$x %*% coef(fit))
  expect_equal(predict(fit, type = "index"), index)
  expect_equal(fitted(fit), plain_link(index, d$y)$fitted.values)
  expect_equal(predict(fit, d$x, extrapolate = "none"), fitted(fit))
  expect_equal(fitted(fit) + residuals(fit), d$y)
  expect_identical(predict(unserialize(serialize(fit, NULL)), d$x), predict(fit, d$x))
})

test_that("new data are matched by name or position", {
  expected <- fitted(fit)[1:3]
  expect_equal(predict(fit, d$x[1:3, 8:1]), expected)
  expect_equal(predict(fit, unname(d$x[1:3, ])), expected)
  expect_equal(predict(fit, data.frame(id = "a", d$x[1:3, fit$selected])), expected)
  expect_equal(predict(fit, d$x[1, ]), expected[1])
  expect_length(predict(fit, d$x[0, ]), 0)
  expect_refusal(predict(fit, d$x[, -1]), "lacks the selected columns \"m1\"")
  expect_refusal(predict(fit, unname(d$x[, -1])), "7 columns but `x` had 8")
  expect_refusal(predict(fit, newdata = d$x), "Unknown argument `newdata`")
})

test_that("each rule outside the fitted range is as stated", {
  index <- predict(fit, type = "index")
  for (side in c(-1, 1)) {
    end <- which.max(side * index)
    newx <- d$x[rep(end, 3), ]
    newx[, fit$anchor] <- newx[, fit$anchor] + side * c(-1e-6, 0, 5)
    held <- predict(fit, newx)
    expect_equal(held[3], fitted(fit)[end])
    tangent <- held[2] + 5 * (held[2] - held[1]) / 1e-6
    expect_close(predict(fit, newx, extrapolate = "linear"), c(held[1:2], tangent), 1e-4)
    expect_identical(predict(fit, newx, extrapolate = "none"), c(held[1:2], NA))
  }
})

test_that("`s` picks models from the path", {
  lambda <- fit$path$lambda
  expect_equal(unname(coef(fit, s = lambda[c(1, 30)])), unname(fit$beta[, c(1, 30)]))
  expect_identical(dim(predict(fit, d$x[1, ], s = lambda[1:3])), c(1L, 3L))
  expect_message(nearest <- coef(fit, s = 1.02 * lambda[9]), "nearest")
  expect_identical(nearest, fit$beta[, 9])
  expect_identical(coef(fit, s = "lambda.min"), coef(fit))
  within <- fit$path$cv <= min(fit$path$cv) + fit$path$cv_se[fit$chosen]
  expect_identical(coef(fit, s = "lambda.1se"), coef(fit, s = max(lambda[within])))
  expect_refusal(coef(bssim(d$x, d$y), s = "lambda.min"), "criterion = \"cv\"")
  expect_refusal(coef(fit, s = -1), "`s` must be")
})

test_that("the fit prints and plots, and leaves the graphical settings alone", {
  expect_output(print(fit), "100 observations, 8 predictors.*cross-validation.*m1")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (each in list(fit, bssim(d$x, d$y, lambda = 0), quietly(bssim(d$x, rev(d$y))))) {
    expect_identical(plot(each, c("link", "path", "criterion"), main = "Title"), each)
  }
  expect_identical(graphics::par("mfrow"), c(1L, 1L))
  expect_refusal(plot(fit, "qq"), "`which`")
})

test_that("tidy() has one row for each selected predictor", {
  skip_if_not_installed("generics")
  table <- generics::tidy(fit)
  expect_setequal(table$term, fit$selected)
  expect_equal(table$estimate, unname(coef(fit)[table$term]))
  expect_equal(table$standardised, table$estimate * unname(apply(d$x[, table$term], 2, sd)))
  expect_false(is.unsorted(-abs(table$standardised)))
  expect_identical(generics::tidy(quietly(bssim(d$x, rev(d$y)))), table[0, ])
})

test_that("the summary has the best fit of each size", {
  summarised <- summary(fit)
  sizes <- summarised$sizes
  expect_equal(sizes$cv, as.vector(tapply(fit$path$cv, fit$path$size, min)))
  expect_identical(sizes$lambda[sizes$chosen], fit$lambda)
  expect_equal(sizes$r_squared[sizes$chosen], cor(fitted(fit), d$y)^2)
  expect_identical(summarised$terms, as.data.frame(fit))
  expect_output(print(summarised), "Anchor.*Residuals.*each size")
  set.seed(2)
  expect_false(any(summary(quietly(bssim(d$x, rnorm(100))))$sizes$chosen))
})
