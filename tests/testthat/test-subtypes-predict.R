nested_cohort <- function(seed) moved(subtype_cohort(101:500, 1:30, 4, seed = seed), 1:40, 1:7, 3)

test_that("a second cohort is matched by site names, and may lack some", {
  fit <- find_subtypes(nested_cohort(1))
  second <- nested_cohort(2)
  whole <- predict(fit, second)
  expect_identical(dimnames(whole), dimnames(fit$members))
  expect_identical(member_sets(whole), member_sets(fit$members))
  expect_length(member_sets(whole), 3)
  expect_identical(predict(fit, second[600:1, ]), whole)
  expect_identical(predict(fit, second[, 3])[1, ], whole[3, ])
  expect_identical(member_sets(predict(fit, second[c(TRUE, FALSE), ])), member_sets(whole))
  expect_identical(predict(fit), fit$members)

  expect_warning(lacking <- predict(fit, second[101:600, ]), "lacks most of the signature of S3")
  expect_identical(member_sets(lacking)[1:2], member_sets(whole)[1:2])
  second[, 2] <- NA
  expect_true(all(is.na(predict(fit, second)[2, ])))
})

test_that("probabilities are those of two normal classes of a weighted sum", {
  fit <- find_subtypes(subtype_cohort())
  second <- subtype_cohort(members = 1:60, shift = rep(seq(0, 3, length.out = 60), each = 30))
  expected <- with(fit$signatures$S1, {
    score <- colSums(weight * (pmin(pmax(second[site, ], low), high) - centre) / unit)
    score <- pmin(pmax(score, means[2]), means[1])
    pooled <- sum((sizes - 1) * variances) / (sum(sizes) - 2)
    sds <- sqrt(((sizes - 1) * variances + 2 * pooled) / (sizes + 1))
    density <- function(side) sizes[side] * dnorm(score, means[side], sds[side])
    density(1) / (density(1) + density(2))
  })
  expect_close(predict(fit, second)[, 1], expected, 1e-9)
})

test_that("a second cohort's covariates are removed within it", {
  fit <- find_subtypes(subtype_cohort(), covariates = rep(c("a", "b"), 30))
  batch <- rep(c("c", "d"), 30)
  second <- subtype_cohort(seed = 2) + rep(ifelse(batch == "c", 3, -3), each = 600)
  expect_identical(member_sets(predict(fit, second, covariates = batch)), list(1:10))
  expect_warning(predict(fit, second), "Give its `covariates` too")
})

test_that("other sites and other scales are refused", {
  m_values <- subtype_cohort() / 2 + 3 * cos(1:600)
  betas <- plogis(m_values)
  fit <- find_subtypes(betas)
  expect_refusal(predict(fit, m_values), "another scale")
  expect_refusal(predict(fit, 100 * betas), "another scale")
  expect_refusal(predict(find_subtypes(m_values), betas), "another scale")
  expect_refusal(predict(fit, `rownames<-`(betas, 1:600)), "none of the subtypes' sites")
  expect_refusal(predict(fit, unname(betas)[-1, ]), "Both need site names")
  expect_message(predict(fit, unname(betas)), "by their order")
})
