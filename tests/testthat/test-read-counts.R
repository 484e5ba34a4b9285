test_that("the public files give their rows and totals", {
  expected <- utils::read.table(text = "
    test_data.fastq_bismark.bismark.cov.gz bismark_coverage 2013 1334 2020
    test_data.cytosineReport.gz bismark_report 100 3 3
    test_WT.tab.gz bismark_report 10000 562665 2792872
    sample1_CpG.bedGraph methyldackel 21325 145565 200136
    test1.myCpG.txt methylkit 1904 50124 118325
    chr21.chr22.HG002.top1000.bed.gz bedmethyl 1000 33795 73375
    lung_00733-m_primary-tumour_5mc-5hmc_chr20_cpg_pileup.bed.gz bedmethyl 17301 202863 273200
    arabidopsis_bsseeker.txt.gz cgmap 110927 15734 291174
    arabidopsis_lambda_rewritten.CGmap.gz cgmap 74146 17644 920297
    allc_P0_FB_1.tsv.gz allc 57836 35126 1111922
    arabidopsis_methylpy.txt allc 9 7 23
    arabidopsis_BSMAP.txt bsmap 9 6 18
    original_paired.mr bsmap 2931 3249 64089
    cond1_1.txt dss 20000 505046 1628987
  ")
  for (row in split(expected, seq_len(nrow(expected)))) {
    file <- shared_data("bisulphite", row$V1)
    counts <- expect_silent(read_counts(file))
    expect_identical(attr(counts, "format"), row$V2)
    totals <- c(nrow(counts), sum(counts$methylated), sum(counts$coverage))
    expect_identical(totals, c(row$V3, row$V4, row$V5), label = row$V1)
    expect_identical(read_counts(file, format = row$V2, threads = 1), counts)
    if (any(counts$strand != "*")) {
      merged <- suppressMessages(read_counts(file, merge_strands = TRUE))
      expect_identical(c(sum(merged$methylated), sum(merged$coverage)), totals[2:3])
    }
  }
})

test_that("one site reads the same from every format", {
  track <- "track~description=\"x~CHG~methylation~levels\""
  forms <- list(
    bismark_coverage = list("c 101 101 75 3 1", "* NA"),
    bismark_merged = list("c 101 102 75.000000 3 1", "* CG"),
    methyldackel = list("c 100 101 75 3 1", "* NA"),
    methyldackel = list(c(track, "c 100 103 75 3 1"), "* CHG"),
    bismark_report = list("c 101 - 3 1 CHH CAT", "- CHH"),
    methylkit = list("c.101 c 101 R 4 75.00 25.00", "- NA"),
    bedmethyl = list(modkit_row(100, "m,CG,0", "+", 3, 1, 0), "+ CG"),
    bedmethyl = list("c 100 101 m 4 . 100 101 255,0,0 4~75.00~3~1~0~0~0~0~0", "* NA"),
    bedmethyl = list("c 100 101 m 4 + 100 101 255,0,0 6 75.00 3 1 0 0 2 0 0", "+ NA"),
    bedmethyl = list("c 100 101 . 4 - 100 101 255,155,0 4 75", "- NA"),
    bedmethyl = list("c 100 101 x 4 + 100 101 255,155,0 4 75 CG CG 30", "+ NA"),
    cgmap = list("c G 101 CHG CA 0.75 3 4", "- CHG"),
    allc = list("c 101 + CTG 3 4 1", "+ CHG"),
    allc = list("c 101 + GCGA 3 4 1", "+ CG"),
    allc = list("c 101 + CNN 3 4 1 4,4,4 0,0,0", "+ NA"),
    bsmap = list("c 101 - CTGAA 0.750 4.00 3 4 0 0 0.3 0.9", "- CHG"),
    bsmap = list("c 101 + AACGT 0.750 4.00 3 4 NA NA 0.3 0.9", "+ CG"),
    dss = list("c 101 4 3", "* NA"),
    dss = list(c("X chr N note pos", "3 c 4 good 101"), "* NA")
  )
  for (i in seq_along(forms)) {
    counts <- suppressMessages(read_rows_of(forms[[i]][[1]]))
    expect_identical(attr(counts, "format"), names(forms)[i])
    expect_identical(as_text(counts), paste("c 101", forms[[i]][[2]], "3 4"))
  }
  expect_message(read_rows_of("c 100 101 75 3 1"), "count from 0")
  expect_identical(read_rows_of("c 101 102 75 3 1", format = "bismark_merged")$position, 101L)
})

test_that("a file saved again by R or a spreadsheet reads the same", {
  source <- system.file("extdata", "simulated.CpG_report.txt.gz", package = "tiltmix")
  table <- utils::read.delim(source, header = FALSE)
  file <- tempfile()
  on.exit(unlink(file))
  writers <- list(
    function() utils::write.csv(table, file),
    function() utils::write.table(table, file),
    function() utils::write.csv2(table, file, row.names = FALSE, eol = "\r\n"),
    function() utils::write.table(table, file, sep = "\t", fileEncoding = "UTF-16LE"),
    function() writeLines(c("sep=,", "Run 2,", ",", do.call(paste, c(table, "", sep = ","))), file)
  )
  for (write in writers) {
    write()
    expect_identical(read_counts(file), example_counts())
  }
  joined <- read_rows_of(c("chr pos N X", "a 1e+05 2 1", "", "chr pos N X", "b 1,200 3.0 0"))
  expect_identical(as_text(joined), c("a 100000 * NA 1 2", "b 1200 * NA 0 3"))
})

test_that("5mC and 5hmC are added only on request", {
  rows <- modkit_row(c(9, 9, 9), c("h,CG,0", "m,CGCG,2", "m,CG,0"), "+", c(2, 5, 5), 3, c(5, 2, 2))
  expect_message(counts <- read_rows_of(rows), "left out: 1 with the code \"h\"")
  expect_identical(as_text(counts), "c 10 + CG 5 10")
  expect_identical(suppressMessages(read_rows_of(rows, modification = "5hmC"))$methylated, 2L)
  expect_identical(suppressMessages(read_rows_of(rows, modification = "any"))$methylated, 7L)
  expect_refusal(read_rows_of(rows[1]), "no row is of the `modification`")
  expect_refusal(example_counts(modification = "5hmC"), "modkit")
  expect_refusal(read_rows_of("c 9 10 5mC 800 + 9 10 0,0,0 10 50.00"), "modbam2bed")
})

test_that("contexts are selected and strands merged only where the file allows", {
  rows <- c(
    "b 21 - 1 1 CG CGA", "a 5 + 1 0 CG CGA", "a 6 - 2 2 CG CGG", "a 4 + 0 3 CHG CCG",
    "b 7 - 0 1 CHH CAA"
  )
  expect_identical(
    as_text(read_rows_of(rows, merge_strands = TRUE)),
    c("b 7 - CHH 0 1", "b 20 * CG 1 2", "a 4 + CHG 0 3", "a 5 * CG 3 5")
  )
  expect_identical(read_rows_of(rows, context = c("CpG", "chh"))$position, c(21L, 5L, 6L, 7L))
  expect_warning(none <- read_rows_of(rows[1], context = "CHH"), "No row")
  expect_identical(dim(none), c(0L, 6L))
  expect_refusal(read_rows_of(rows, context = "CA"), "`context` must be")
  expect_refusal(read_rows_of("c 5 5 0 0 1", context = "CG"), "states no contexts")
  expect_refusal(read_rows_of("c 5 5 0 0 1", merge_strands = TRUE), "needs strands")
  expect_refusal(read_rows_of(rows[c(1, 1)], merge_strands = TRUE), "several rows")
  merge_modkit <- function(strand) {
    read_rows_of(modkit_row(5:6, "m", strand, 1, 1, 0), merge_strands = TRUE)
  }
  expect_message(expect_identical(as_text(merge_modkit(c("+", "-"))), "c 6 * NA 2 4"), "as a CpG")
  expect_refusal(merge_modkit("."), "already combined")
  expect_refusal(merge_modkit("+"), "not all the sites are CpGs")
})

test_that("faults are reported with the file and the line", {
  good <- "c 5 5 50 1 1"
  expect_refusal(read_rows_of(c(good, "", "c 6 6 50 x 1")), "100%s.*line 3: column 5 is \"x\"")
  expect_refusal(read_rows_of(c("c 6 six 50 1 1", good)), "line 1: column 3")
  expect_refusal(read_rows_of(c(good, "c 6 6 %s 1 1")), "line 2: column 4 is \"%s\"")
  expect_refusal(read_rows_of(c(good, "c 6 7 50 1 1")), "line 2: column 3")
  expect_refusal(read_rows_of(c(good, "c 6 6 50 -1 1")), "line 2")
  expect_refusal(read_rows_of(c(good, "c 6 6 50 1")), "line 2: .* 5 columns")
  expect_refusal(read_rows_of(c("chr pos N X", "c 9 2 3")), "line 2: .*more methylated reads")
  expect_refusal(read_rows_of(c(good, "Total 5 5 50 1 1")), "line 2: .*totals")
  expect_refusal(read_rows_of(c(good, "#N/A 5 5 50 1 1")), "line 2: the chromosome")
  expect_refusal(read_rows_of("c 0 + 1 1 CG CGA"), "counts from 1")
  expect_refusal(read_rows_of(c(good, strrep("x", 70000))), "line 2: .*limit of 65536")
  expect_refusal(read_rows_of(c(good, "c 6 6 50 12 1"), last = ""), "line 2: .*truncated")
  expect_warning(read_rows_of("c 5 5 50 5 10"), "levels in the file")
  expect_refusal(read_rows_of(c("track~type=bedGraph", "c 4 5 50")), "bedGraph.*coverage file")
  expect_refusal(read_rows_of("c 4 5 33.3"), "bedGraph.*coverage file")
  expect_refusal(read_rows_of(good, format = "dss"), "columns are those of")
  expect_refusal(read_rows_of("chr pos N X"), "no rows")
  expect_refusal(read_rows_of(character(), last = ""), "no rows")
  expect_refusal(read_rows_of("cg01 0.5 0.7"), "line 1: .*any known format")
  expect_refusal(read_counts(tempfile()), "does not exist")
  expect_refusal(read_counts(tempdir()), "folder")
  expect_refusal(read_counts(c("a", "b")), "lapply")
})

test_that("lines are counted across batches, and a cut gzip file is refused", {
  file <- tempfile()
  on.exit(unlink(file))
  save_with <- function(open, lines) {
    connection <- open(file, "w")
    writeLines(lines, connection)
    close(connection)
  }
  rows <- sprintf("chr%d\t%d\t+\tCGA\t1\t2\t1", rep(1:4, each = 50000), 1:200000)
  save_with(gzfile, rows)
  expect_identical(read_counts(file)$position, 1:200000)
  writeBin(readBin(file, "raw", file.size(file) - 3), file)
  expect_refusal(read_counts(file), "truncated")
  writeLines(replace(rows, 190001, "chr4\t7\t+\tCGA\t3\t2\t1"), file)
  expect_refusal(read_counts(file), "line 190001:")
  save_with(bzfile, rows[1])
  expect_refusal(read_counts(file), "bzip2")
})
