set.seed(1)
status <- rep(0:1, each = 20)
x <- matrix(rbeta(30 * 40, 8, 12), 30) + outer(rep(c(0.3, 0), c(5, 25)), status)
shuffle <- sample(40)
ids <- sprintf("TCGA-AA-%04d", 1:40)
named <- function(names) `colnames<-`(x, names)
statistics <- function(...) quietly(subset_test(...))$statistic
expected <- statistics(x, group = status)
with_sheet <- function(names, ...) {
  sheet <- data.frame(..., status)[shuffle, ]
  suppressMessages(subset_test(named(names), group = "status", data = sheet))$statistic
}

test_that("ids that begin the samples' names, or the reverse, are matched", {
  short <- paste0("S", 1:40)
  pairs <- list(
    list(ids, paste0(ids, "-01A-11D")), list(ids, make.names(paste0(ids, "-01A"))),
    list(paste0(ids, "-01"), paste0(ids, "-01A")), list(paste0(ids, "-01A-11D"), ids),
    list(short, paste0(short, "_L001.cov")), list(short, paste0("run/", short, "b")),
    list(paste0("GSM", 95:134), paste0("GSM", 95:134, "_2039_R01C01"))
  )
  for (pair in pairs) {
    expect_identical(with_sheet(pair[[2]], code = pair[[1]]), expected)
    expect_identical(with_sheet(pair[[2]], Sample_Name = 101:140, code = pair[[1]]), expected)
    group <- setNames(status, pair[[1]])[shuffle]
    expect_message(found <- align_to_samples(group, pair[[2]], 40, "group"), "start of their names")
    expect_identical(found, status)
  }
  expect_identical(with_sheet(paste0(101:140, "_blood"), patient_id = 101:140), expected)
})

test_that("a start that fits several samples, or only some, is not used", {
  both <- paste0(ids[1:20], rep(c("-11A", "-01A"), each = 20))
  expect_refusal(with_sheet(both, patient = rep(ids[1:20], 2)), "\"patient\" has \"TCGA.*-11A")
  expect_refusal(with_sheet(paste0(ids, "-01"), code = c(ids[-1], "lost")), "only in the data")
  expect_refusal(with_sheet(c(ids[-1], paste0(ids[1], "-2")), code = ids[c(2:40, 1)]), "-2\"")
  names <- paste0(c("normal_", "tumour_")[status + 1], 1:40)
  expect_refusal(with_sheet(names, tissue = c("normal", "tumour")[status + 1]), "\"tissue\"")
})

test_that("ids that match nothing stop the call, which shows both, and its advice works", {
  names <- paste0("GSM1_", 1:40 + 100)
  for (code in list(ids, factor(ids), 1:40 + 100, as.character(1:40 + 100))) {
    expect_refusal(with_sheet(names, code = code), "\"code\" has .* data have \"GSM1_101\"")
  }
  expect_refusal(with_sheet(names, Subject = 7001:7040), "\"Subject\" has \"70")
  expect_refusal(with_sheet(names, caseNo = 7001:7040), "\"caseNo\"")
  expect_refusal(with_sheet(names, tube = 101:140), "\"tube\"")
  x <- named(names)
  sheet <- data.frame(code = ids, status)
  expect_refusal(subset_test(x, group = status, covariates = sheet), "`covariates` do not match")
  expect_refusal(hmvd("status", t(x), data = sheet), "`data` do not match")
  expect_refusal(bssim(t(x), data.frame(y = rnorm(40), row.names = ids)), "`y` do not match")
  said <- tryCatch(subset_test(x, group = "status", data = sheet), error = conditionMessage)
  eval(str2lang(sub(".*as in `([^`]+)`.*", "\\1", said)))
  expect_identical(statistics(x, group = "status", data = sheet), expected)
})

test_that("position is used where there is nothing to match by, or the names confirm it", {
  by_position <- function(names, ...) {
    sheet <- data.frame(..., status)
    expect_message(subset_test(named(names), group = "status", data = sheet), "by position")
  }
  by_position(ids, age = 21:60, weight = runif(40), day = format(as.Date("2020-01-01") + 1:40))
  by_position(ids, patient = rep(paste0("P", 1:20), 2))
  by_position(paste0("V", 1:40), code = ids)
  by_position(paste0("array_", ids), code = ids)
  by_position(paste0("s", 1:40), id = 1:40)
})

test_that("a vector beside `data` follows the sheet that it was cut from", {
  sheet <- data.frame(id = ids, status, age = rnorm(40))
  run <- function(group, covariates, data) {
    subset_test(named(ids), group = group, covariates = covariates, data = data)$statistic
  }
  adjusted <- run("status", ~age, sheet)
  expect_identical(run(sheet$status == 1, ~age, sheet), adjusted)
  mixed <- sheet[shuffle, ]
  expect_identical(run(mixed$status, ~age, mixed), adjusted)
  expect_identical(run(status, ~age, mixed), adjusted)
  expect_identical(run("status", mixed$age, mixed), adjusted)
  expect_identical(run(mixed$status, ~age, tibble::as_tibble(mixed)), adjusted)
  expect_refusal(run(mixed$status == 1, ~age, mixed), "which of the two orders")
  expect_warning(run("status", mixed$age^2, mixed), "which of the two orders")
})

test_that("dates from strptime() are covariates", {
  day <- as.POSIXlt(as.POSIXct("2020-01-01", tz = "UTC") + 86400 * shuffle)
  sheet <- data.frame(status)
  sheet$when <- day
  adjusted <- statistics(x, group = status, covariates = as.POSIXct(day))
  for (covariates in list(day, ~day, ~when, "when", sheet["when"], list(day = day))) {
    found <- statistics(x, group = "status", covariates = covariates, data = sheet)
    expect_identical(found, adjusted)
  }
})

test_that("a label is the same whether its accents are joined to their letters or not", {
  forms <- c("t\u00e9moin", "te\u0301moin")
  group <- c(rep(forms, 10), rep("cas", 20))
  for (form in forms) expect_identical(statistics(x, group = group, control = form), expected)
  expect_identical(label_codes(c(forms, "\ud55c", "\u1112\u1161\u11ab")), c(1L, 1L, 2L, 2L))
  expect_identical(with_sheet(paste0(forms[1], 1:40), code = paste0(forms[2], 1:40)), expected)
})

test_that("a registry's words for a missing value are no group and no age", {
  path <- text_file(c(
    "#Sample\tMSI\tAge", "#STRING\tSTRING\tNUMBER", "SAMPLE_ID\tMSI\tAGE",
    "S1\t[Not Available]\t41", "S2\tMSS\t[Not Applicable]", "S3\tMSI\t'--", "S4\t[Unknown]\t44"
  ))
  sheet <- expect_silent(read_samples(path))
  expect_identical(sheet$MSI, c(NA, "MSS", "MSI", NA))
  expect_identical(sheet$AGE, c(41L, NA, NA, 44L))
  group <- replace(c("control", "case")[status + 1], 1:2, "[Not Available]")
  expect_identical(statistics(x, group = group), statistics(x[, -(1:2)], group = status[-(1:2)]))
})
