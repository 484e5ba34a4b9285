case <- function(name) test_path("fixtures", "tables", name)
from_lines <- function(lines, ...) read_betas(text_file(lines), ...)
saved <- function(frame) {
  path <- tempfile(fileext = ".csv")
  write.csv(frame, path, row.names = FALSE)
  path
}
frame <- function(...) data.frame(..., check.names = FALSE)

set.seed(1)
n <- 150
ids <- sprintf("cg%08d", seq_len(n))
betas <- matrix(round(rbeta(3 * n, 0.6, 0.6), 4), n, dimnames = list(ids, c("A", "B", "C")))
m_values <- round(qlogis(0.01 + 0.98 * betas), 4)
counts <- array(as.double(rnbinom(3 * n, 0.5, mu = 500)), dim(betas), dimnames(betas))
p_values <- unname(array(ifelse(runif(3 * n) < 0.9, 10^-runif(3 * n, 5, 30), 0.2), dim(betas)))
two_by_two <- rbind(cg01 = c(A = 0.1, B = 0.2), cg02 = c(0.3, 0.4))

# The file and the data frame give the same values.
expect_samples <- function(table, expected, expect = expect_message, ...) {
  expect(read <- read_betas(saved(table)), ...)
  expect_identical(read, expected)
  expect(read <- as_site_matrix(table, "x"), ...)
  expect_identical(read, expected)
}

test_that("columns that are no samples are left out of the sample files", {
  for (name in c("detection-p.csv", "row-numbers.csv", "annotation-last.csv")) {
    expect_message(expect_identical(read_betas(case(name)), two_by_two), "Left out")
  }
  expect_message(genes <- read_betas(case("gene-ids.tsv")), "Entrez_Gene_Id")
  expect_identical(dimnames(genes), list(c("A1BG", "NAT2", "ADA"), c("TCGA-1", "TCGA-2")))
  expect_identical(
    quietly(read_betas(case("one-sample-annotated.tsv"))),
    cbind(Beta_value = c(cg01 = 0.4, cg02 = 0.5, cg03 = NA))
  )
  expect_identical(quietly(as_site_matrix(read.csv(case("row-numbers.csv")), "x")), two_by_two)
  expect_identical(
    read_betas(case("write-csv2.csv")),
    rbind(cg01 = c(A = 0.1, B = 0.25, C = 0.3), cg02 = c(0.4, 0.5, 0.65))
  )
})

test_that("row numbers, ids and positions are known by their values", {
  extras <- list(seq_len(n), sample(1e5, n), sort(sample(1e8, n)), sample(22, n, TRUE))
  for (extra in extras) {
    for (values in list(betas, m_values)) {
      expect_samples(frame(cpg = ids, values, nr = extra), values, regexp = '"nr"')
      expect_samples(frame(nr = extra, cpg = ids, values), values, regexp = '"nr"')
    }
  }
  for (extra in extras[c(1, 3)]) expect_samples(frame(cpg = ids, nr = extra, counts), counts)
  percent <- round(100 * betas, 1)
  expect_samples(frame(cpg = ids, percent, bp = extras[[2]]), percent)
  expect_identical(rownames(read_betas(saved(frame(nr = extras[[2]], betas)))), paste(extras[[2]]))
})

test_that("tables on other scales are read whole and quietly", {
  tables <- list(
    m_values, replace(m_values, 1:2, c(-Inf, Inf)), counts, round(log2(counts + 1), 3),
    round(counts / 7, 2), round(2 * betas),
    cbind(round(100 * betas, 1), shallow = sample(c(0, 50, 100), n, TRUE)),
    cbind(betas, single_reads = rbinom(n, 1, 0.5), lambda = round(runif(n) / 100, 4)),
    cbind(counts, empty = 0), cbind(counts, shared = counts[, 1] + (runif(n) < 0.1) / 2),
    rbind(a = c(A = 0.5, B = -1.5), b = c(0.25, 2)), round(betas / 100, 6)
  )
  for (values in tables) {
    expect_samples(frame(id = rownames(values), values, row.names = NULL), values, expect_silent)
  }
})

test_that("detection p-values are known under any heading, also those of a failed sample", {
  p_values[, 3] <- runif(n)
  for (form in c("%s_DetPval", "%s_pdet", "%s.p", "%s Konfidenz", "sig_%s")) {
    colnames(p_values) <- sprintf(form, colnames(betas))
    both <- frame(cpg = ids, betas, p_values, row.names = NULL)
    expect_samples(both, betas, regexp = "3 columns of detection")
    expect_samples(both[c(1, 2, 5, 3, 6, 4, 7)], betas, regexp = "3 columns of detection")
  }
  expect_samples(frame(cpg = ids, betas, q = p_values[, 1], row.names = NULL), betas)
  rounded <- round(unname(p_values[, c(1, 2, 1)]) / 1000, 5)
  both <- frame(cpg = ids, betas, q = rounded, row.names = NULL)
  suppressMessages(expect_samples(both, betas, expect_warning, "could be detection p-values"))
})

test_that("values are masked by their own detection p-values", {
  colnames(p_values) <- paste0(colnames(betas), ".detP")
  masked <- replace(betas, p_values > 0.01, NA)
  mask <- function(table, ...) read_betas(saved(table), max_detection_p = 0.01, ...)
  both <- frame(cpg = ids, betas, p_values)
  suppressMessages(expect_message(mask(both), paste("Masked", sum(is.na(masked)), "of 450")))
  expect_identical(quietly(mask(both[c(1:4, 7:5)])), masked)
  expect_identical(quietly(mask(both, columns = c("C", "A"))), masked[, c("C", "A")])
  names(both)[5:7] <- "Detection Pval"
  in_turns <- setNames(both[c(1, 2, 5, 3, 6, 4, 7)], names(both)[c(1, 2, 5, 3, 6, 4, 7)])
  expect_identical(quietly(mask(in_turns)), masked)
  expect_refusal(mask(both[1:4]), "0 for 3 samples")
})

test_that("raw intensities are refused", {
  expect_refusal(read_betas(case("raw-signals.csv")), "intensities")
  signals <- matrix(round(runif(4 * n, 200, 9000)), n)
  for (headings in list(c("A_M", "A_U", "B_M", "B_U"), c("A.Grn", "A.Red", "B.Grn", "B.Red"))) {
    table <- setNames(frame(ids, signals), c("cpg", headings))
    expect_refusal(read_betas(saved(table)), "intensities")
    expect_refusal(plemt(table, group = c(0, 0, 1, 1)), "`x` holds raw signals")
  }
  table <- frame(cpg = ids, x = signals, y = p_values[, 1:2])
  expect_refusal(read_betas(saved(table)), "intensities")
  expect_identical(dim(read_betas(saved(table), columns = 2:5)), c(150L, 4L))
})

test_that("`columns` overrules the judgement", {
  read <- function(columns) read_betas(case("gene-ids.tsv"), columns = columns)
  expect_identical(expect_silent(read("Entrez_Gene_Id"))[, 1], c(A1BG = 1, NAT2 = 10, ADA = 100))
  expect_identical(read(4:3), read(c("TCGA-2", "TCGA-1")))
  chosen <- from_lines(c("cpg,gene,A", "cg1,TP53,0.5"), columns = c("gene", "A"))
  expect_identical(chosen, cbind(A = c(TP53 = 0.5)))
  expect_refusal(read("TCGA-3"), 'asks for "TCGA-3".*"Hugo_Symbol"')
  expect_refusal(read(9), "asks for 9")
  expect_refusal(read(TRUE), "headings or column numbers")
})

test_that("codes for missing values are named, and can be declared", {
  expect_warning(read_betas(case("missing-codes.csv")), "-999 .cg01, S2., -1 .cg02, S3.*`na`")
  read <- expect_silent(read_betas(case("missing-codes.csv"), na = c(-999, -1)))
  expect_identical(unname(read), rbind(c(0.1, NA, 0.3), c(0.1, 0.2, NA)))
  for (values in list(betas, m_values)) {
    values[140, 2] <- -9999
    expect_warning(read_betas(saved(frame(cpg = ids, values))), "cg00000140, B")
  }
  expect_warning(read_betas(saved(frame(cpg = ids, betas, D = 100 * betas[, 1]))), ", D\\)")
  lines <- c("id;a;b", "x;failed;-9,0", "y;failed;0,5")
  expect_identical(unname(from_lines(lines, na = c("failed", -9))), cbind(NA, c(NA, 0.5)))
  sheet <- text_file(c("sample,age,sex", "-99,61,F", "b,-99,unknown"))
  expect_warning(read_samples(sheet), '"age" has -99 on line 3')
  expect_identical(
    as.list(read_samples(sheet, na = c(-99, "unknown"))),
    list(sample = c("-99", "b"), age = c(61L, NA), sex = c("F", NA))
  )
})

test_that("a row of units and separators of thousands change nothing", {
  lines <- c("id;pos;A;B", ";bp;;", "cg01;15,865;0.1;0.2", "cg02;1,253,424;0.3;0.4")
  expect_identical(quietly(from_lines(lines)), two_by_two)
  expect_refusal(from_lines(c("cg1 NA", "cg2 n/d", "cg3 0.5", "cg4 0.1")), 'line 2 has "n/d"')
})

test_that("a transposed table draws a warning", {
  expect_warning(read_betas(case("transposed.csv")), "looks transposed")
  expect_warning(from_lines(c("id,TP53,EGFR", "GSM1,0.1,0.2")), "looks transposed")
})

test_that("a file of one sample needs no header, and several are joined by site", {
  one <- cbind("one-sample" = c(cg01 = NA, cg02 = 0.41, cg03 = 0.5, cg04 = 0.6))
  expect_identical(read_betas(case("one-sample.tsv")), one)
  for (first in c("0.25", "1", "")) {
    read <- from_lines(c(paste0("cg01\t", first), "cg02\t0.41", "cg03\t0.5"))
    expect_identical(read[, 1], c(cg01 = as.numeric(first), cg02 = 0.41, cg03 = 0.5))
  }
  expect_identical(rownames(from_lines(c("TP53\tNA", "MYC\t0.4"))), c("TP53", "MYC"))
  expect_refusal(read_samples(text_file(c("s1,case", "s2,control", "s3,case"))), "no header")
  expect_refusal(from_lines(c("cg01,NA,NA", "cg02,0.1,0.2")), "no header")

  files <- file.path(withr::local_tempdir(), paste0(colnames(betas), ".txt"))
  write <- function(j, rows, ...) {
    write.table(frame(ids, betas[, j])[rows, ], files[j], row.names = FALSE, ...)
  }
  for (header in list(FALSE, c("probe", "Beta_value"))) {
    for (j in 1:3) write(j, if (j == 2) n:1 else 1:n, col.names = header)
    expect_identical(expect_silent(read_betas(files)), betas)
  }
  expect_identical(colnames(read_betas(c(x = files[1], files[2]))), c("x", "B"))
  write(3, -1, col.names = header)
  expect_warning(read <- read_betas(files), "C.txt\" lacks 1 of all 150")
  expect_identical(read, replace(betas, 2 * n + 1, NA))
  write(3, c(1, 1:n), col.names = header)
  expect_refusal(read_betas(files), "C.txt.*repeat")
})

test_that("the upper of two headers names the samples", {
  lines <- readLines(case("two-headers.tsv"))
  expected <- rbind(cg01 = c(0.11, 0.21), cg02 = NA, cg03 = c(0.31, 0.41), cg04 = c(0.31, 0.41))
  colnames(expected) <- c("TCGA-AA-0001-01A", "TCGA-AA-0002-11A")
  expect_identical(quietly(from_lines(lines)), expected)
  expect_identical(quietly(from_lines(sub("Composite Element REF", "Sonde", lines))), expected)
  expect_identical(from_lines(lines, columns = "TCGA-AA-0002-11A"), expected[, 2, drop = FALSE])
})

test_that("a report's samples are read wherever their section stands", {
  lines <- readLines(case("two-blocks.tsv"))
  expected <- read_betas(case("two-blocks.tsv"))
  expect_identical(dimnames(expected), list(paste0("cg", 1:500), c("A", "B")))
  expect_identical(from_lines(lines[c(1:2, 505:506, rep(507, 300), 3:504)]), expected)
})

test_that("remarks as wide as a sheet are no header, and a header may start as one", {
  sheet <- read_samples(case("commented-sheet.tsv"))
  expect_named(sheet, c("PATIENT_ID", "SAMPLE_ID", "TYPE", "AGE"))
  expect_identical(sheet$AGE, c(50L, rep(60L, 5)))
  lines <- readLines(case("commented-sheet.tsv"))
  expect_identical(read_samples(text_file(sub("\t[^\t]*$", "", lines))), sheet[1:3])
  qiime <- c("#SampleID\tsite", "#q2:types\tcategorical", "a1\tgut", "a2\tskin", "a3\tskin")
  expect_identical(read_samples(text_file(qiime))$site, c("gut", "skin", "skin"))
})

test_that("rounded barcodes draw a warning under any heading", {
  expect_warning(read_samples(case("rounded-barcodes.csv")), 'rounded the barcodes in "Slide"')
  sheet <- function(...) read_samples(text_file(c("sample;batch", paste0(c("a;", "b;"), c(...)))))
  expect_warning(sheet("2,03953E+11", "2,04012E+11"), "rounded")
  expect_warning(sheet("203953000000", "204012000000"), "rounded")
  expect_silent(sheet("203953120045", "204012110007"))
  expect_silent(sheet("2.5E+11", "3.1E+09"))
})

test_that("rows without names of their own are named and placed by position", {
  set.seed(1)
  values <- matrix(round(runif(18), 2), 3, dimnames = list(NULL, paste0("s.", 1:6)))
  start <- 1:3 * 1e5
  blocks <- data.frame(chr = "chr3", start, end = start + 50, startCpG = 5394772 + 1:3, values)
  read <- function(table) {
    utils::write.table(table, path <- tempfile(), sep = "\t", row.names = FALSE, quote = FALSE)
    suppressMessages(read_betas(path))
  }
  expected <- `rownames<-`(values, sprintf("chr3:%d00000-%d00050", 1:3, 1:3))
  expect_identical(read(blocks), expected)
  expect_identical(suppressMessages(as_site_matrix(blocks, "x")), expected)
  expect_identical(rownames(read(data.frame(chr = 1:3, pos = 7, values))), paste0(1:3, ":7"))
  expect_identical(rownames(read(data.frame(chr = 1, chromStart = 0:2, values))), paste0("1:", 1:3))
  expect_identical(rownames(read(data.frame(blocks, name = letters[1:3]))), letters[1:3])
  test <- function(...) quietly(subset_test(expected, group = rep(0:1, 3), ...))
  expect_identical(test(sets = data.frame(chr = 3, start = 1, end = 2e5))$n_sites, 2L)
  expect_named(neighbour_sets(expected, max_gap = 1e5), "chr3:100000-300050")
  skip_if_not_installed("GenomicRanges")
  expect_identical(as.character(unname(as_granges(test()))), rownames(expected))
})
