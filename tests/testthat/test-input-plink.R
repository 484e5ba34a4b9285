set.seed(1)
x <- simulated_genotypes(301, 12, c(0.03, 0.3, 0.1, 0.7))
x[sample(length(x), 40)] <- NA
rownames(x) <- sprintf("%04d", sample(9999, 301))
y <- stats::setNames(rnorm(301) + 0.3 * (x[, 2] %in% 1:2), rownames(x))
folder <- withr::local_tempdir(.local_envir = teardown_env())
in_folder <- function(name) file.path(folder, name)
bed <- write_plink(x, in_folder("study"), rep(c(1, 23), each = 6), 100 * c(1:6, 1:6), family = "F")
expected <- asymptotic(hmvd, y, x)

expect_same_features <- function(result, reference = expected) {
  expect_equal(result$features[1:5], reference$features[1:5])
  expect_equal(result$statistic, reference$statistic)
}

test_that("a .bed file gives the result of its matrix, for any sets and subjects", {
  expect_same_features(asymptotic(hmvd, rev(y), bed))
  expect_same_features(asymptotic(hmvd, y, in_folder("study")))
  messages <- capture_messages(some <- suppressWarnings(hmvd(y[201:3], bed)))
  expect_match(messages, "Left out 102 subjects", all = FALSE)
  expect_same_features(some, asymptotic(hmvd, y[3:201], x[3:201, ]))
  sets <- list(a = c(2, 3, 9, 12), none = NULL, b = c("v1", "v3"))
  p_values <- function(x) quietly(hmvd(y, x, sets = sets))$p_value
  expect_identical(p_values(bed), p_values(x))
  expect_identical(asymptotic(hmvd, y, bed, sets = list(NULL))$status, "no_features")
  flipped <- asymptotic(hmvd, y, bed, minor_allele = TRUE)
  expect_identical(flipped$features$allele, rep(c("A", "A", "A", "T"), 3))
})

test_that("the reader agrees with PLINK, and its .raw tables are matched by IID", {
  skip_if(!nzchar(Sys.which("plink1.9")), "PLINK is not installed")
  plink <- function(...) system2("plink1.9", c(..., "--memory 64 --allow-no-sex --silent"))
  calls <- matrix(c("T T", "A T", "A A", "0 0")[replace(x, is.na(x), 3) + 1], nrow(x))
  ped <- paste("F", rownames(x), 0, 0, 2, y, apply(calls, 1, paste, collapse = " "))
  writeLines(ped, in_folder("text.ped"))
  writeLines(paste(1, colnames(x), 0, 1:12), in_folder("text.map"))
  plink("--file", in_folder("text"), "--make-bed --out", in_folder("own"))
  plink("--bfile", in_folder("own"), "--recode A --keep-allele-order --out", in_folder("own"))
  # PLINK puts the minor allele first.
  own <- asymptotic(hmvd, y, in_folder("own.bed"))
  expect_same_features(own, asymptotic(hmvd, y, x, minor_allele = TRUE))
  raw <- read.table(in_folder("own.raw"), header = TRUE)
  from_raw <- asymptotic(hmvd, rev(y), raw)
  expect_equal(from_raw$features$estimate, own$features$estimate)
  expect_identical(from_raw$features$feature, paste0(colnames(x), "_", own$features$allele))
  expect_equal(asymptotic(hmvd, "PHENOTYPE", raw)$statistic, own$statistic, tolerance = 1e-4)
})

test_that("snpStats' objects are read", {
  skip_if_not_installed("snpStats")
  files <- paste0(in_folder("study"), c(".bed", ".bim", ".fam"))
  study <- snpStats::read.plink(files[1], files[2], files[3])
  # snpStats counts the second allele.
  reference <- asymptotic(hmvd, y, 2 - x)
  expect_same_features(asymptotic(hmvd, rev(y), study$genotypes), reference)
  expect_identical(asymptotic(hmvd, y, study)$features$position, rep(100L * 1:6, 2))
})

test_that("tables of subjects are matched by id, however they are saved", {
  sheet <- data.frame(FID = "F", IID = rownames(x), trait = y, age = rnorm(301), row.names = NULL)
  reference <- asymptotic(hmvd, y[-1], x[-1, ], covariates = sheet$age[-1])
  sheet <- sheet[c(301:2), ]
  test <- function(data) asymptotic(hmvd, "trait", bed, data = data, covariates = ~age)
  expect_same_features(test(sheet), reference)
  expect_same_features(test(transform(sheet, IID = as.integer(IID))), reference)
  expect_same_features(asymptotic(hmvd, sheet[1:3], bed, covariates = sheet[-3]), reference)
  names(sheet)[1] <- "#FID"
  for (separator in c(" ", "\t", ",")) {
    path <- in_folder("pheno.txt")
    saved <- sheet[c(separator != ",", TRUE, TRUE, TRUE)]
    write.table(saved, path, quote = FALSE, sep = separator, row.names = FALSE, eol = "\r\n")
    expect_same_features(test(path), reference)
  }
  sheet$IID <- paste0("s", sheet$IID)
  expect_refusal(hmvd("trait", bed, data = sheet), "do not match")

  families <- data.frame(FID = paste0("f", 0:300 %/% 3), IID = 0:300 %% 3 + 1, trait = y)
  rownames(x) <- families$IID
  numbered <- write_plink(x, in_folder("families"), family = families$FID)
  expect_same_features(asymptotic(hmvd, "trait", numbered, data = families[301:1, ]))
})

test_that("PLINK's codes for a missing phenotype are read from a .fam file, and else warned of", {
  status <- c(0, -9, 1 + (y[-(1:2)] > 0))
  coded <- write_plink(x, in_folder("coded"), phenotype = status)
  reference <- asymptotic(hmvd, y[-(1:2)] > 0, x[-(1:2), ])
  expect_same_features(asymptotic(hmvd, "PHENOTYPE", coded), reference)
  feature <- rnorm(301)
  expect_warning(hmvd(unname(pmax(status, 0)), feature), "0 is the code for a missing")
  expect_silent(hmvd(unname(pmax(status, 0)), feature, family = "gaussian"))
  for (trait in list(unname(y), round(50 + 10 * unname(y)))) {
    expect_warning(hmvd(replace(trait, 5, -9), feature), "-9 for 1 subject")
  }
  expect_silent(hmvd(rep_len(-20:20, 301), feature))
})

test_that("`maf` keeps the variants within its limits", {
  frequency <- pmin(colMeans(x, na.rm = TRUE), 2 - colMeans(x, na.rm = TRUE)) / 2
  for (maf in list(0.05, c(0, 0.2), frequency[c(3, 2)])) {
    kept <- frequency >= maf[1] - 1e-13 & frequency <= c(maf, 0.5)[2] + 1e-13
    result <- asymptotic(hmvd, y, bed, maf = maf)
    expect_equal(result$statistic, asymptotic(hmvd, y, x[, kept])$statistic)
    expect_identical(unique(unname(result$dropped)), "maf")
  }
  expect_refusal(hmvd(y, x, maf = c(0.2, 0.1)), "least and the most")
  expect_refusal(hmvd(y, x + 5, maf = 0.1), "is for genotypes")
})

test_that("regions may be a BED file or a table, under either naming of the chromosomes", {
  listed <- asymptotic(hmvd, y, x, sets = list(A = c(2, 3, 6), "chrX:1-250" = 7:8, C = NULL))
  lines <- c(
    "track name=genes", "# exons", "chr1\t100\t300\tA", "chrX\t0\t250", "chr1\t599\t600\tA",
    "chr1\t250\t320\tA", "", "chr2\t0\t900\tC"
  )
  writeLines(lines, in_folder("genes.bed"), sep = "\r\n")
  packed <- gzfile(in_folder("genes.bed.gz"), "w")
  writeLines(gsub("\t", " ", lines), packed)
  close(packed)
  table <- data.frame(
    chr = c(1, "X", 1, 2), start = c(101, 1, 600, 1), end = c(300, 250, 600, 900),
    gene = c("A", "chrX:1-250", "A", "C")
  )
  for (sets in list(in_folder("genes.bed"), in_folder("genes.bed.gz"), table)) {
    results <- asymptotic(hmvd, y, bed, sets = sets)
    expect_equal(as.data.frame(results)[names(listed)], as.data.frame(listed))
    expect_identical(c(results$start, results$end), c(101, 1, 1, 600, 250, 900))
  }
  sites <- data.frame(id = colnames(x), chr = rep(c("1", "X"), each = 6), pos = 100 * 1:6)
  annotated <- asymptotic(hmvd, y, x[, 12:1], sets = table, annotation = sites)
  expect_equal(annotated$statistic, listed$statistic)
  withr::local_pdf(NULL)
  expect_identical(plot(results, which = "manhattan"), results)

  expect_refusal(hmvd(y, x, sets = table), "`annotation`")
  expect_refusal(hmvd(y, bed, sets = table[-3]), "must have the columns")
  expect_refusal(hmvd(y, bed, sets = transform(table, end = 0)), "Region 1")
  expect_refusal(hmvd(y, bed, sets = transform(table, chr = "I")), "chromosomes alike")
  expect_refusal(hmvd(y, bed, sets = bed), "goes in `x`")
  expect_refusal(hmvd(y, bed, sets = "absent.bed"), "there is no")
  writeLines(c(lines, "chr1\tstart"), in_folder("genes.bed"))
  expect_refusal(hmvd(y, bed, sets = in_folder("genes.bed")), "Line 9")
  skip_if_not_installed("GenomicRanges")
  expect_identical(as.character(as_granges(results)[1]), c(A = "1:101-600"))
  ranges <- GenomicRanges::GRanges(c(B = "chrX:1-250"))
  expect_equal(asymptotic(hmvd, y, bed, sets = ranges)$statistic, listed$statistic[2])
})

test_that("other formats and damaged files are refused", {
  expect_refusal(hmvd(y, "a.vcf.gz"), "plink2 --vcf a.vcf.gz --max-alleles 2 --make-bed --out a$")
  expect_refusal(hmvd(y, "a.pgen"), "plink2 --pfile a ")
  expect_refusal(hmvd(y, "a.bed"), "there is no \"a.bed\"")
  damaged <- write_plink(x, in_folder("damaged"))
  bytes <- readBin(damaged, "raw", 1e4)
  writeBin(bytes[-500], damaged)
  expect_refusal(hmvd(y, damaged), "cut short")
  writeBin(replace(bytes, 3, as.raw(0)), damaged)
  expect_refusal(hmvd(y, damaged), "--make-bed")
  cat("1 v13 0\n", file = in_folder("damaged.bim"), append = TRUE)
  expect_refusal(hmvd(y, damaged), "6 columns")
})

test_that("regions and phenotypes read the same as a spreadsheet saves them", {
  path <- function(name) system.file("extdata", name, package = "tiltmix")
  scan <- function(data, sets) {
    cohort <- path("simulated-cohort.bed")
    quietly(hmvd("ldl", cohort, data = data, sets = sets, p_method = "asymptotic"))$statistic
  }
  clean <- c(path("simulated-cohort.pheno"), path("simulated-genes.bed"))
  saved <- c(withr::local_tempfile(), withr::local_tempfile())
  writeLines(chartr(" .", "\t,", readLines(clean[1])), saved[1])
  regions <- paste0(chartr("\t", ";", readLines(clean[2])), "\r\n", collapse = "")
  writeBin(c(as.raw(c(255, 254)), iconv(regions, "UTF-8", "UTF-16LE", toRaw = TRUE)[[1]]), saved[2])
  expect_identical(scan(saved[1], saved[2]), scan(clean[1], clean[2]))
})

test_that("what PLINK 2 writes is read: padded chromosomes, and .raw tables with heterozygotes", {
  skip_if(!nzchar(Sys.which("plink2")), "PLINK 2 is not installed")
  source <- write_plink(x, in_folder("two"), rep(1:2, each = 6), 100 * c(1:6, 1:6))
  plink <- function(...) {
    given <- c("--bfile", in_folder("two"), "--out", in_folder("made"))
    system2("plink2", c(given, ..., "--memory 640 --threads 1 --silent"))
  }
  p_values <- function(x, sets, ...) {
    asymptotic(hmvd, y, x, sets = sets, minor_allele = TRUE, ...)$p_value
  }
  expected <- p_values(source, list(c("v1", "v2", "v3")))
  region <- data.frame(chr = "chr1", start = 1, end = 300)
  plink("--make-bed --output-chr 0M")
  expect_equal(p_values(in_folder("made.bed"), region), expected)
  places <- data.frame(id = colnames(x), chr = rep(1:2, each = 6), pos = 100 * 1:6)
  for (export in c("A", "AD", "A include-alt")) {
    plink("--export", export)
    for (check in c(TRUE, FALSE)) {
      raw <- read.table(in_folder("made.raw"), header = TRUE, check.names = check)
      expect_equal(p_values(raw, list(c("v1", "v2", "v3"))), expected)
    }
    expect_equal(p_values(raw, region, annotation = places), expected)
    expect_length(asymptotic(hmvd, y, raw)$posterior, 12)
  }
})

test_that("a covariate of -9 in PLINK's tables is missing", {
  table <- data.frame(FID = "F", IID = rownames(x), age = replace(30 + 1:301 %% 40, 1:5, -9))
  write.table(table, path <- in_folder("gaps.cov"), row.names = FALSE, quote = FALSE)
  statistic <- function(...) asymptotic(hmvd, y, bed, ...)$statistic
  expected <- statistic(covariates = setNames(log(replace(table$age, 1:5, NA)), table$IID))
  expect_equal(statistic(covariates = ~ log(age), data = path), expected)
  expect_equal(statistic(covariates = path), statistic(covariates = table[-(1:5), ]))
  table$age <- 1:301 %% 30 - 15
  said <- capture_warnings(suppressMessages(hmvd(y, bed, covariates = table)))
  expect_match(said, "-9 among values", all = FALSE)
})
