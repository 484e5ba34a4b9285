test_that("labels of any type and every form of call give one result", {
  x <- tumour_counts$count
  number <- as.integer(tumour_counts$litter)
  fit <- quick_tilt(x, number)
  labels <- list(
    c(letters[1:11], LETTERS)[number], factor(number, 30:1), number / 4, number + 1e15,
    as.Date("2020-01-01") + number, paste0(number, c("", " ", "\t"))
  )
  for (litter in labels) {
    expect_identical(unname(quick_tilt(x, litter)$posterior), unname(fit$posterior))
  }
  expect_identical(names(quick_tilt(x, number * 1e5)$posterior)[1], "100000")
  expect_identical(quick_tilt(count ~ litter, data = tumour_counts)$estimate, fit$estimate)
  expect_identical(quick_tilt(count ~ litter, tumour_counts)$estimate, fit$estimate)
  expect_identical(quick_tilt(x ~ number)$estimate, fit$estimate)

  names(x) <- names(number) <- paste0("mouse", seq_along(x))
  named <- quick_tilt(x, rev(number))
  expect_identical(named$offspring_posterior, setNames(fit$offspring_posterior, names(x)))
})

test_that("missing values are dropped with a message", {
  x <- replace(tumour_counts$count, c(1:3, 20), NA)
  litter <- replace(as.character(tumour_counts$litter), 30:31, c(NA, ""))
  kept <- -c(1:3, 20, 30:31)
  expect_message(
    expect_message(fit <- elrt_tilt(x, litter, p_method = "asymptotic"), "2 animals with"),
    "4 missing values"
  )
  clean <- quick_tilt(x[kept], litter[kept])
  fields <- c("statistic", "estimate", "posterior", "cdf", "n", "n_litters")
  expect_identical(fit[fields], clean[fields])
  expect_identical(fit$offspring_posterior[kept], clean$offspring_posterior)
  expect_true(all(is.na(fit$offspring_posterior[-kept])))
  expect_identical(confint(fit), confint(clean))
})

test_that("many traits give each trait's own result, and a status where there is none", {
  litter <- tumour_counts$litter
  x <- tumour_counts$count
  traits <- rbind(
    count = x, holes = replace(x, 1:40, NA), flat = 1, empty = NA, infinite = replace(x, 1, Inf),
    singles = replace(x, duplicated(litter), NA), one_litter = replace(x, litter != "L21", NA)
  )
  for (test in list(quick_tilt, quick_negbin)) {
    table <- test(traits, litter)
    expect_s3_class(table, "tiltmix_table")
    expect_identical(
      table$status, c("ok", "ok", "constant", "too_few", "non_finite", "too_few", "too_few")
    )
    for (name in rownames(traits)) {
      row <- as.data.frame(test(traits[name, ], litter), row.names = name)
      expect_identical(row[-3], as.data.frame(table)[name, -3])
    }
    expect_identical(names(test(traits[0, ], litter)), names(table))
  }
  expect_warning(elrt_tilt(traits[c(1, 3), ], litter, p_method = "asymptotic"), "1 of 2 traits")
  bound <- quick_tilt(cbind(count, twice = 2 * count) ~ litter, tumour_counts)
  expect_identical(rownames(bound), c("count", "twice"))
  expect_equal(bound$beta[1], 2 * bound$beta[2])

  untested <- quick_tilt(traits["flat", ], litter)
  expect_output(print(untested), "constant")
  expect_refusal(confint(untested), "not tested")
  expect_refusal(plot(untested), "nothing to plot")
})

test_that("a container's sample table can name the litters", {
  skip_if_not_installed("Biobase")
  counts <- rbind(a = tumour_counts$count, b = rev(tumour_counts$count))
  set <- Biobase::ExpressionSet(counts, Biobase::AnnotatedDataFrame(tumour_counts))
  expect_identical(quick_tilt(set, "litter"), quick_tilt(counts, tumour_counts$litter))
  expect_refusal(elrt_tilt(set, "cage"), "`litter` must be one of")
})

test_that("litters are found by the animals' names, and other animals are left out", {
  x <- setNames(tumour_counts$count, paste0("m.", 1:249))
  fit <- quick_tilt(x, tumour_counts$litter)
  sheet <- data.frame(tag = paste0("m-", 1:250), dam = tumour_counts$litter[c(1:249, 1)])[250:1, ]
  forms <- list(sheet, data.frame(sheet, row.names = "tag"), setNames(sheet$dam, sheet$tag))
  for (litter in forms) {
    expect_message(matched <- elrt_tilt(x, litter, p_method = "asymptotic"), "Left out 1 sample")
    expect_identical(matched$posterior, fit$posterior)
  }
  expect_refusal(elrt_tilt(x, sheet[-(1:2), ]), "only in the data: \"m.249\"")
  expect_refusal(quietly(elrt_tilt(x, cbind(sheet, cage = 1))), "one label per animal")
})

test_that("survival times are refused in every form", {
  skip_if_not_installed("survival")
  mice <- transform(tumour_counts, died = count > 3)
  mice$life <- survival::Surv(mice$count, mice$died)
  for (test in list(elrt_tilt, elrt_negbin)) {
    expect_refusal(test(mice$life, mice$litter), "censoring")
    expect_refusal(test(survival::Surv(count, died) ~ litter, mice), "censoring")
    expect_refusal(test(life ~ litter, mice), "censoring")
    expect_refusal(test(cbind(count, life) ~ litter, mice), "censoring")
  }
  expect_identical(
    quick_tilt(life[, "time"] ~ litter, mice)$estimate, quick_tilt(count ~ litter, mice)$estimate
  )
})

test_that("wrong calls are refused", {
  litter <- rep(1:3, 2)
  expect_refusal(elrt_tilt(1:6), "Give `litter`")
  expect_refusal(elrt_tilt(1:5, litter), "6 entries, but `x` has 5 animals")
  expect_refusal(elrt_tilt(cbind(1:6, 6:1), litter), "t\\(x\\)")
  expect_refusal(elrt_tilt(letters[1:6], litter), "`x` must be a numeric")
  expect_refusal(elrt_tilt(1:6, as.list(litter)), "`litter` must be a vector")
  expect_refusal(elrt_tilt(1:6, rep(1, 6)), "at least 2 litters")
  expect_refusal(elrt_tilt(numeric(), numeric()), "at least 2 litters")
  expect_refusal(elrt_tilt(0:5, litter, basis = "log"), "positive .* has 0")
  expect_refusal(elrt_tilt(1:6, litter, basis = "quadratic"), "`basis`")
  expect_refusal(elrt_tilt(1:6, litter, conf_level = 95), "`conf_level`")
  expect_refusal(elrt_tilt(1:6, litter, thread = 1), "Did you mean `threads`")
  expect_refusal(elrt_tilt(1:6, litter, data = tumour_counts), "goes with a formula")
  expect_refusal(elrt_tilt(count ~ litter + carrier, tumour_counts), "count ~ litter")
  expect_refusal(elrt_tilt(weight ~ litter, tumour_counts), "could not be evaluated")
})

test_that("results print, plot and survive saving", {
  fit <- quick_tilt(count ~ litter, tumour_counts)
  parametric <- quick_negbin(count ~ litter, tumour_counts)
  expect_s3_class(fit, "htest")
  expect_output(print(fit), "animals: 249; litters: 21")
  for (result in list(fit, parametric, quick_tilt(cbind(count, -count) ~ litter, tumour_counts))) {
    expect_output(print(result), "Any likeness of littermates gives a small p-value")
  }
  expect_identical(confint(unserialize(serialize(fit, NULL))), confint(fit))

  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(fit, compare = parametric, main = "Mice"), fit)
  expect_identical(par("mfrow"), c(1L, 1L))
  null <- quick_negbin(rep(1:6, 6), rep(1:6, each = 6))
  expect_silent(plot(null))
  expect_silent(plot(quick_tilt(c(9, 8, 1, 2, 3, 1), rep(1:3, each = 2))))
  expect_refusal(plot(fit, compare = null), "the data of `x`")
  expect_refusal(plot(fit, "volcano"), "`which`")
})
