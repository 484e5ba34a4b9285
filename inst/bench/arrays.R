# The two-group tests against limma on every public array, and the whole job from file to file.

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

quietly <- function(code) suppressMessages(suppressWarnings(code))

tests <- list(
  subset_test = subset_test,
  plemt = plemt,
  "plemt, pooled" = function(...) plemt(..., p_method = "pooled"),
  "emtest_ls, ranks" = function(...) emtest_ls(..., transform = "rank")
)

against_limma <- function(data, betas, group, chosen = tests, times = 3) {
  limma <- limma_time(betas, group, times)
  over_limma <- function(test) best_time(quietly(test(betas, group = group)), times) / limma
  data.frame(
    data, sites = nrow(betas), samples = ncol(betas), "limma (s)" = limma,
    lapply(chosen, over_limma), check.names = FALSE
  )
}

arrays <- time_on_arrays(against_limma, names(array_sources), scaled(100000))
if (!is.null(arrays)) record_figures(arrays, "arrays", "bench")

whole <- function(...) against_limma(..., chosen = tests[1:3], times = 2)
arrays <- time_on_arrays(whole, c("glioma_chr9", "down_chr21", "hcc_liver"), scaled(865000))
if (!is.null(arrays)) record_figures(arrays, "arrays-whole", "bench")

study <- benchmark_study(scaled(865000), 24, 24)
group <- study$samples$group
files <- c(betas = tempfile(fileext = ".tsv.gz"), results = tempfile(fileext = ".tsv"))
table <- data.table::as.data.table(round(study$betas, 6), keep.rownames = "cpg")
data.table::fwrite(table, files[["betas"]], sep = "\t")
rm(study, table)
write <- function(results) {
  data.table::fwrite(results, files[["results"]], sep = "\t", row.names = TRUE, nThread = 2)
}
with_tiltmix <- function() {
  write(quietly(plemt(read_betas(files[["betas"]]), group = group, p_method = "pooled")))
}
with_limma <- function() {
  table <- data.table::fread(cmd = paste("gzip -dc", shQuote(files[["betas"]])), nThread = 2)
  fit <- limma::lmFit(as.matrix(table, rownames = 1), stats::model.matrix(~group))
  write(limma::topTable(limma::eBayes(fit), 2, Inf, sort.by = "none"))
}
record_figures(data.frame(
  steps = c("read_betas(), pooled plemt(), fwrite()", "fread(), limma, fwrite()"),
  seconds = c(best_time(with_tiltmix(), 2), best_time(with_limma(), 2))
), "whole-job", "bench")
unlink(files)
