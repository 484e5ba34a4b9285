# Writes the simulated PLINK files of the genotypes vignette. Run from the package's root.
source("tests/testthat/helper-hmvd.R")
set.seed(1)

subjects <- sprintf("S%03d", 1:600)
genes <- data.frame(
  chromosome = rep(1:4, each = 10), start = 5e5 * 1:10, name = paste0("GENE", 1:40)
)
x <- do.call(cbind, replicate(40, simulated_genotypes(600, 15, 10^runif(15, -2, -0.7)), FALSE))
dimnames(x) <- list(subjects, paste0("v", 1:600))
age <- round(rnorm(600, 55, 8))
sex <- sample(c("female", "male"), 600, replace = TRUE)
# Four neighbouring variants of GENE17 raise a skewed trait.
ldl <- round(2 + 0.02 * age + 0.5 * rowSums(x[, 16 * 15 + 6:9]) + rlnorm(600, sdlog = 0.6), 2)

prefix <- "inst/extdata/simulated-cohort"
write_plink(x, prefix, rep(genes$chromosome, each = 15), outer(1000 * 1:15, genes$start, "+"))
writeLines(
  sprintf("chr%d\t%.0f\t%.0f\t%s", genes$chromosome, genes$start, genes$start + 16000, genes$name),
  "inst/extdata/simulated-genes.bed"
)
write.table(
  data.frame(FID = subjects, IID = subjects, ldl, age, sex)[sample(600, 590), ],
  paste0(prefix, ".pheno"), quote = FALSE, row.names = FALSE
)
