# The size of the tests in simulated null studies that are drawn at random, beside limma's.
# The studies' numbers may be given, as in `Rscript inst/validation/random-nulls.R 101:200`.
for (helper in c("helper-figures.R", "helper-crossing.R", "helper-nulls.R")) {
  source(system.file("scripts", helper, package = "tiltmix"))
}
options(tiltmix.threads = 1)
numbers <- eval(str2lang(c(commandArgs(TRUE), "seq_len(scaled(100))")[1]))

# A refusal gives no p-values. limma stops if the design leaves it no residuals.
p_values <- function(test, study) {
  refused <- function(error) numeric()
  if (test == "limma") {
    fit <- limma_arguments(study$arguments, study$model)
    return(tryCatch(suppressWarnings(crossing_limma(arguments = fit)), error = refused))
  }
  tryCatch(crossing_result(test, study$arguments, min_p = 1e-9)$p_value, tiltmix_error = refused)
}

judge_study <- function(number) {
  study <- null_study(number, 2000)
  tests <- c(names(crossing_tests), "limma")
  verdicts <- lapply(tests, function(test) judge_nulls(p_values(test, study)))
  cbind(study = number, test = tests, do.call(rbind, verdicts), label = study$label)
}

summarise <- function(part) {
  data.frame(
    test = part$test[1], studies = nrow(part), refused = sum(part$tested == 0),
    wrong = sum(part$wrong), `at 0.05` = mean(part$at_0.05, na.rm = TRUE),
    `worst study` = max(part$at_0.05, na.rm = TRUE), `at 0.001` = mean(part$at_0.001, na.rm = TRUE),
    `least p times sites` = min(part$least[part$tested > 0]), check.names = FALSE
  )
}

figures <- do.call(rbind, parallel::mclapply(numbers, judge_study, mc.cores = 2))
print(figures[figures$wrong & figures$test != "limma", ], digits = 2, row.names = FALSE)
parts <- split(figures, factor(figures$test, unique(figures$test)))
record_figures(do.call(rbind, lapply(parts, summarise)), "random-nulls", "validation")
