read_case <- function(name, ...) read_counts(test_path("fixtures", "counts", name), ...)

test_that("layouts that users have give their first row, without a remark", {
  expected <- c(
    "methylkit-table.tsv" = "chr1 100 + NA 18 20", "headed-coverage.tsv" = "chr1 100 + CG 18 20",
    "headed-swapped.tsv" = "chr1 100 + CG 18 20", "headed-four.tsv" = "pUC19 100 * NA 18 20",
    "dnmtools.counts" = "chr1 100 + CG 4 4", "gembs.bed" = "chr1 11 + NA 9 53",
    "pacbio-model.bed" = "chr1 100 * CG 18 20", "pacbio-count.bed" = "chr1 100 * CG 18 20",
    "biscuit.bed" = "chr1 100 * NA 18 20", "nanopolish.tsv" = "chr1 100 * CG 18 20"
  )
  for (name in names(expected)) {
    counts <- expect_silent(read_case(name))
    expect_identical(as_text(counts)[1], expected[[name]], label = name)
    expect_identical(read_case(name, format = attr(counts, "format")), counts)
  }
  expect_message(counts <- read_case("fractions.methylKit"), "fractions, not percentages")
  expect_identical(counts$methylated, c(18L, 10L))
  expect_refusal(read_case("modkit-hemi.bed"), "hemi-methylation")
})

test_that("the tools' other variants are read", {
  merged <- "track~description=\"x~CpG~merged~methylation~levels\""
  forms <- list(
    "c 101 * CG 3 4" = c(merged, "c 100 102 75 3 1"),
    "c 101 + CG 3 4" = "c 101 + 3 1 CG CGT CGTG CGTGT TCCGTG",
    "c 101 - CHG 3 4" = "c 100 - CXGx 0.75 4",
    "c 101 * NA 3 4" = "c 100 102 0.750 4 C:1.000:2,G:0.500:2",
    "c 101 - CHH 3 4" = "c 100 101 G CHH CA TTCAA 0.750 4",
    "1 101 + NA 3 4" = "1 101 101 + 4 3 1",
    "1 101 + NA 3 4" = "1.101 1 101 F 4 75 25",
    "c 101 + NA 3 4" = "c 100 101 . 4 + 100 101 255,0,0 4 0.75"
  )
  for (i in seq_along(forms)) {
    expect_identical(as_text(suppressMessages(read_rows_of(forms[[i]]))), names(forms)[i])
  }
  ends <- paste("c", c(1, 5, 9), "+ 0 1 CG CGT", c("CGTG CGTGT ", "CGTG CGTGT TCCGTG", "  "))
  expect_identical(read_rows_of(ends)$position, c(1L, 5L, 9L))

  group <- c("c 10 14 2 10 6 0.600 AAAAACGTTCGAAAA", "c 50 50 1 4 1 0.250 split-group")
  expect_message(counts <- read_rows_of(group), "Groups of CpGs")
  expect_identical(as_text(counts), c("c 11 * CG 3 5", "c 15 * CG 3 5", "c 51 * CG 1 4"))
  expect_refusal(read_rows_of(sub(" 2 ", " 3 ", group)), "cannot be split")
})

test_that("percentages that were cut off give back every count", {
  reads <- subset(expand.grid(m = 0:99, n = 99:1), m <= n)
  at <- seq_len(nrow(reads))
  percent <- floor(100 * (reads$m / reads$n))
  rows <- paste("c", at, at + 1, "s 0 +", at, at + 1, "0,255,0", reads$n, percent)
  expect_identical(read_rows_of(paste(rows, "CG CG 40"))$methylated, reads$m)
  expect_identical(read_rows_of(rows)$methylated, reads$m)
})

test_that("6mA and 4mC are read on request", {
  expect_refusal(read_case("modkit-6ma.bed"), "no row is of the `modification`")
  counts <- read_case("modkit-6ma.bed", modification = "6mA")
  expect_identical(as_text(counts)[1], "chr1 10 + NA 9 10")
  rows <- modkit_row(c(9, 9), c("m", "21839"), "+", c(1, 6), 3, c(6, 1))
  expect_identical(suppressMessages(read_rows_of(rows, modification = "4mC"))$methylated, 6L)
  expect_refusal(read_rows_of(rows, modification = "6mA", merge_strands = TRUE), "6mA")
})

test_that("headings outrank the look of the rows, in any spelling and order", {
  values <- c(chromosome = "7", position = "100", m = "18", u = "2", n = "20", level = "0.9")
  spellings <- list(
    chromosome = c("chr", "Chromosome", "seqnames"), position = c("pos", "Position~(bp)", "base"),
    m = c("M", "n_meth", "Methylated~reads"), u = c("numTs", "non-methylated", "UNMETH"),
    n = c("Cov", "total_reads", "Depth"), level = c("beta", "meth", "methylation")
  )
  set.seed(1)
  for (counts in rep(list(c("m", "u"), c("m", "n"), c("u", "n"), c("level", "n"), 3:6), 10)) {
    roles <- sample(c("chromosome", "position", names(values[counts])))
    header <- paste(vapply(spellings[roles], sample, "", 1), collapse = " ")
    lines <- c(paste0(sample(c("", "#"), 1), header), paste(values[roles], collapse = " "))
    expect_identical(as_text(expect_silent(read_rows_of(lines))), "7 100 * NA 18 20")
  }
  commented <- c("#~chr~pos~strand~meth~cov~context", "c 5 - 3 4 CpG")
  expect_identical(as_text(read_rows_of(commented)), "c 5 - CG 3 4")
  bed <- c("chrom start end meth unmeth", "c 4 5 3 1")
  expect_message(expect_identical(read_rows_of(bed)$position, 5L), "taken to count from 0")
})

test_that("values must fit what they are taken for, and doubts are named", {
  expect_refusal(read_rows_of(c("chr pos M U cov", "c 5 3 1 4", "c 9 3 1 5")), "line 3: .*add up")
  expect_refusal(read_rows_of(c("chr pos strand M U type tri N", "c 5 + 3 1 CG CGA 9")), "add up")
  expect_refusal(read_rows_of("c 9 10 m 9 + 9 10 0,0,255 9 75 3 1 0 0 0 0 0"), "add up")
  expect_warning(read_rows_of("c 5 5 + 9 3 1"), "add up")
  expect_warning(read_rows_of(c("chr pos M cov beta", "c 5 1 4 0.75")), "levels in the file")
  expect_warning(read_rows_of(c("chr pos methylation cov", "c 5 18 20")), "levels in the file")
  expect_warning(read_rows_of(c("chr pos strand a b type", "c 5 + 3 4 CG")), "Took \"a\" for `meth")
  expect_warning(read_rows_of(paste("c", 1:12, "+ 4 4 CG")), "as if it were the coverage")
  expect_warning(read_rows_of(paste(101:103, 101:103, "+ 4 1 CG")), "chromosome is another number")
  expect_refusal(read_rows_of(c("chr pos M1 N1 M2 N2", "c 5 1 2 3 4")), "any of \"M1\", \"M2\"")
  expect_refusal(read_rows_of(c("chr pos unmeth other", "c 5 3 1")), "two of methylated")
})

test_that("`columns` overrules headings and looks", {
  lines <- c("where at a b cov", "c 5 3 1 9")
  read <- function(...) as_text(expect_silent(read_rows_of(lines, columns = c(...))))
  expect_identical(read(position = "at", methylated = "a", unmethylated = 4), "c 5 * NA 3 4")
  expect_identical(read(start = 2, methylated = "b"), "c 6 * NA 1 9")
  expect_identical(read(position = 2, fraction = "b"), "c 5 * NA 9 9")
  report <- read_rows_of("c 0 + 3 4 CG CGA", columns = list(start = 2, coverage = 5))
  expect_identical(as_text(report), "c 1 + CG 3 4")
  expect_refusal(read(position = "pos"), "\"pos\", which is not the heading")
  expect_refusal(read(position = 9), "there are 5")
  expect_refusal(read(meth = 3), "named by what they hold")
  expect_refusal(read(methylated = 3, coverage = 3), "one meaning")
  expect_refusal(read(methylated = 0), "headings or numbers")
})

test_that("codes for missing counts give sites without reads", {
  lines <- c("chr pos N X", "c 1 NA NA", "c 2 4 3", "c 3 -999.0 0", "c 4 5 ")
  expect_refusal(read_rows_of(lines), "line 2: .*list it in `na`")
  expect_message(counts <- read_rows_of(lines, na = c(NA, -999, "")), "no reads: 3")
  expect_identical(counts$coverage, c(0L, 4L, 0L, 0L))
})

test_that("repeated sites draw a warning, and can be added up", {
  expect_warning(counts <- read_case("repeated.cov"), "1 row repeats .* chr1:100")
  expect_identical(nrow(counts), 3L)
  counts <- expect_silent(read_case("repeated.cov", merge_repeats = TRUE))
  expect_identical(as_text(counts), c("chr1 100 * NA 3 7", "chr1 200 * NA 0 5"))
  rows <- c("c 5 + 1 0 CG CGA", "c 6 - 1 1 CG CGA")[c(1, 2, 1)]
  merged <- read_rows_of(rows, merge_repeats = TRUE, merge_strands = TRUE)
  expect_identical(as_text(merged), "c 5 * CG 3 4")
})

test_that("a first row with a line break in a quoted cell is not lost as a title", {
  expect_refusal(read_rows_of(c("\"ch", "r1\" 5 5 50 1 1", "chr1 9 9 50 1 1")), "line 2")
})
