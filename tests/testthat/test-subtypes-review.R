test_that("the summary names the columns that go with a subtype, and no others", {
  x <- subtype_cohort()
  sheet <- data.frame(
    id = colnames(x), chip = rep(c(3, 1, 2, 4, 5, 6), each = 10), sex = rep(c("f", "m"), 30),
    age = c(71:80, 21:70), day = as.Date("2020-01-01") + (1:60 * 7) %% 60, empty = NA
  )
  fit <- find_subtypes(x, data = sheet[60:1, ])
  expect_identical(fit$associations$column, c("chip", "age"))
  expect_same_p(
    fit$associations$p_value[2], wilcox.test(71:80, 21:70, exact = FALSE)$p.value
  )
  expect_output(print(summary(fit)), "chip: \"3\" in 10 of 10, against 0 of 50")
  expect_output(print(summary(fit)), "age: median 75.5, against 45.5")
  expect_output(print(fit), "go with \"chip\", \"age\"")
  expect_output(print(summary(find_subtypes(x, data = sheet[c(1, 3)]))), "No other column")
})

test_that("failed arrays show their gaps and noise without any sample table", {
  x <- subtype_cohort(shift = 6)
  x[-(1:30), 1:10] <- 3 * x[-(1:30), 1:10]
  x[501:560, 1:10] <- NA
  fit <- find_subtypes(x)
  expect_setequal(
    fit$associations$column[fit$associations$subtype == "S1"], c("(noise)", "(share missing)")
  )
})

test_that("a subtype that rests on one locus or chromosome is called that", {
  x <- subtype_cohort(shift = 4)
  locus <- function(chromosome, position) {
    find_subtypes(x, annotation = data.frame(site = rownames(x), chromosome, position))
  }
  in_blocks <- rep(c("X", 1:9), each = 60)
  fit <- locus(in_blocks, 100 * (1:600))
  expect_match(fit$subtypes$locus, "^chrX:100-3[0-9]00$")
  expect_output(print(fit), "S1 rests on one locus, chrX:100-")
  expect_output(print(locus(in_blocks, 1e6 * (1:600))), "S1 rests on one chromosome, chrX")
  expect_identical(locus(rep(1:10, 60), 100 * (1:600))$subtypes$locus, NA_character_)
  # Data of one small region, over which the sites are scattered
  expect_identical(locus("chr21", (1:600 * 41) %% 600 + 1)$subtypes$locus, NA_character_)
})
