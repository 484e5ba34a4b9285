group <- rep(c("control", "case"), each = 6)
mixed <- c(rbind(1:6, 7:12))

groups_of <- function(sheet, sample_names) align_to_samples(sheet, sample_names, 12, "data")$group

test_that("a sorted sheet gives the result of one in the data's order", {
  x <- rbind(cg1 = c(1:6 / 100, 0.8 + 1:6 / 100))
  colnames(x) <- 101:112
  write.csv(data.frame(Patient = 101:112, group)[mixed, ], path <- tempfile(), row.names = FALSE)
  result <- quietly(plemt(x, group = "group", data = read_samples(path)))
  expect_equal(result$mean_diff, 0.8)
})

test_that("names are found under any heading, of any type, and through R's mangling", {
  barcodes <- paste0(203900000000 + rep(1:2, 6), "_R0", rep(1:6, each = 2), "C01")
  spellings <- list(
    list(101:112, as.character(101:112)),
    list(1e5 * 1:12, as.character(1e5 * 1:12)),
    list(203900000000 + 1:12, make.names(203900000000 + 1:12)),
    list(21:32, sprintf("X%03d", 21:32)),
    list(factor(sprintf("TCGA-AA-%04d", 1:12)), sprintf("TCGA.AA.%04d", 1:12)),
    list(sprintf("TCGA.AA.%04d", 1:12), sprintf("TCGA-AA-%04d", 1:12)),
    list(paste0(" donor ", 1:12, "/b"), paste0("donor.", 1:12, ".b")),
    list(paste0("idat/", barcodes), make.names(barcodes))
  )
  for (pair in spellings) {
    sheet <- data.frame(Sample_Name = letters[1:12], age = 100:111, group, anything = pair[[1]])
    expect_identical(expect_silent(groups_of(sheet[mixed, ], pair[[2]])), group)
    named <- setNames(group, as_names(pair[[1]]))[mixed]
    expect_identical(align_to_samples(named, pair[[2]], 12, "group"), group)
  }
  sheet <- data.frame(chip = 203900000000 + 1:2, at = substring(barcodes, 14), group)
  expect_identical(groups_of(sheet[mixed, ], make.names(barcodes)), group)
  # Names that only mangling would confuse stay apart.
  expect_identical(align_to_samples(c("a.1" = 2, "a-1" = 1), c("a-1", "a.1"), 2, "y"), c(1, 2))
})

test_that("matching by position is announced, unless there was nothing but a plain vector", {
  ids <- paste0("s", 1:12)
  expect_message(groups_of(data.frame(group, age = 41:52), ids), "`data`.*by position")
  expect_message(groups_of(data.frame(sample = ids, group), NULL), "by position")
  expect_message(align_to_samples(setNames(group, ids), NULL, 12, "group"), "by position")
  other <- setNames(group, LETTERS[1:12])
  expect_message(align_to_samples(other, ids, 12, "y", strict = FALSE), "other names")
  expect_silent(align_to_samples(group, ids, 12, "group"))
  expect_silent(groups_of(data.frame(group), NULL))
})

test_that("extra rows are dropped, and lacking or repeated ones refused", {
  sheet <- data.frame(code = paste0("s", c(1:40, 40)), group = c(group, rep("case", 29)))[41:1, ]
  ids <- paste0("s", 1:12)
  expect_message(expect_identical(groups_of(sheet, ids), group), "Left out 29 samples.*s40")
  expect_refusal(groups_of(sheet[-41, ], ids), 'only in the data: "s1"')
  expect_refusal(groups_of(sheet[c(1:41, 41), ], ids), 'repeated: "s1"')
  expect_refusal(groups_of(sheet[c(2:11, 40:41), ], ids), "do not match")
})

test_that("numbers that may or may not be names are called out", {
  ids <- as.character(1:12)
  sheet <- data.frame(sample = 1:12, group, Patient = 1:12)[mixed, ]
  expect_identical(expect_silent(groups_of(data.frame(X = 1:12, sheet[-1]), ids)), group)
  runs <- data.frame(age = 41:52, order = mixed)
  expect_warning(kept <- align_to_samples(runs, ids, 12, "x", variables = TRUE), "as a variable")
  expect_identical(kept, runs)
  twins <- data.frame(a = letters[1:12], b = letters[12:1], group)
  expect_warning(groups_of(twins, letters[1:12]), '"a" and the column "b"')
  expect_silent(groups_of(setNames(twins, c("sample", "twin", "group")), letters[1:12]))
})

test_that("patients who share their names with some samples stay a variable", {
  ids <- c(letters[1:8], paste0(letters[1:4], ".1"))
  table <- data.frame(id = ids, patient = substr(ids, 1, 1))
  expect_named(align_to_samples(table, ids, 12, "strata", variables = TRUE), "patient")
})

test_that("covariates that are not what they seem draw a warning, and others none", {
  ages <- rep(41:60, 2)
  doubtful <- list(
    "slope" = 203900000000 + rep(1:5, 8), "numbers as text" = paste0(ages, "y"),
    "numbers as text" = factor(paste(ages, "years")), "numbers as text" = paste("age:", ages),
    "numbers as text" = c(ages[-1], "unknown"), "numbers as text" = paste0(ages, ",5"),
    "missing value" = c(ages[-1], -9), "missing value" = c(ages[-1], 999),
    "letter case" = c("male", "Male", "female")
  )
  for (i in seq_along(doubtful)) {
    expect_warning(as_regressor(doubtful[[i]], "v"), names(doubtful)[i])
  }
  expect_warning(as_regressor(rep(1:4, 10), "Sample_Plate"), "factor")
  plain <- list(
    ages, c(ages, 99), -10:10, 3e8 + 1:40, factor(ages), paste0("P", ages),
    paste0(1:8, LETTERS[1:8]),
    as.character(203900000000 + ages), as.POSIXct("2020-01-01") + ages, c("0h", "6h", "12h")
  )
  for (values in plain) expect_silent(as_regressor(values, "v"))
})

test_that("plain labels beside a table in another order draw a warning", {
  study <- small_study(3, 30, 30)
  sheet <- study$samples[order(study$samples$age), ]
  run <- function(sheet) suppressMessages(plemt(study$betas, sheet$group, strata = sheet["plate"]))
  expect_warning(run(sheet), "`group` has no names")
  expect_silent(run(study$samples))
})

test_that("reads and coverage in different orders are refused, whatever their spelling", {
  reads <- cbind("a-1" = 1, "b-1" = 2, "c-1" = 3)
  expect_refusal(msc(reads, data.frame(reads[, 3:1, drop = FALSE] + 5)), "different orders")
  expect_refusal(msc(reads, cbind("b-1" = 9, "a-1" = 9, typo = 9)), "different orders")
  expect_false(are_misordered(c("a.M", "b.M"), c("a.Cov", "b.Cov")))
})
