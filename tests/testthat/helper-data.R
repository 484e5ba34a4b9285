# The fixed cases of one method, by name.
reference_cases <- function(file) {
  testthat::skip_if_not_installed("jsonlite")
  path <- testthat::test_path("fixtures", file)
  cases <- jsonlite::fromJSON(path, simplifyDataFrame = FALSE)
  stats::setNames(cases, vapply(cases, `[[`, "", "name"))
}

# Public data sets are read in place, from the folder that TILTMIX_SHARED names.
shared_data <- function(...) {
  path <- file.path(Sys.getenv("TILTMIX_SHARED"), "data", ...)
  testthat::skip_if_not(file.exists(path), "the public data sets are absent")
  path
}

# "hnscc_blood_27k" or "tcga_coad_450k".
shared_array <- function(name) {
  read <- function(suffix, ...) {
    utils::read.delim(shared_data("arrays", paste0(name, suffix)), check.names = FALSE, ...)
  }
  list(betas = as.matrix(read("_beta.tsv.gz", row.names = 1)), samples = read("_samples.tsv"))
}

# The tolerance is absolute, or relative where the expected value is above 1.
expect_close <- function(actual, expected, tolerance, label = deparse(substitute(actual))[1]) {
  testthat::expect_length(actual, length(expected))
  error <- max(abs(unname(actual) - expected) / pmax(1, abs(expected)))
  testthat::expect_lte(error, tolerance, label = paste("the error of", label))
}

# Compares logarithms, since any tolerance on their own scale takes all tiny p-values as equal.
expect_same_p <- function(actual, expected, tolerance = 1e-8) {
  logarithm <- function(p) log(pmax(unname(c(p)), .Machine$double.xmin))
  testthat::expect_identical(is.na(logarithm(actual)), is.na(logarithm(expected)))
  expect_close(
    logarithm(actual[!is.na(actual)]), logarithm(expected[!is.na(expected)]), tolerance, "log(p)"
  )
}

expect_refusal <- function(code, pattern) {
  testthat::expect_error(code, pattern, class = "tiltmix_error")
}

quietly <- function(code) suppressMessages(suppressWarnings(code))

# Runs `call` again with the arguments that its error or warning gives in backticks after `lead`.
follow_advice <- function(call, lead = "", frame = parent.frame()) {
  call <- substitute(call)
  said <- tryCatch(
    suppressMessages(eval(call, frame)),
    tiltmix_error = conditionMessage, tiltmix_warning = conditionMessage
  )
  pattern <- paste0(lead, ".*?\\K(`[a-z_]+ = [^`]+`( and )?)+")
  advice <- gsub("` and `", ", ", regmatches(said, regexpr(pattern, said, perl = TRUE)))
  testthat::expect_length(advice, 1)
  arguments <- as.list(str2lang(paste0("list(", gsub("`|and $", "", advice), ")")))[-1]
  call[names(arguments)] <- arguments
  quietly(eval(call, frame))
}
