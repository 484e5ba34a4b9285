features <- paste0("v", 1:6)
places <- data.frame(chromosome = rep(c("chr1", "chr2"), c(4, 2)), position = 100 * c(1:4, 1:2))
genes <- list(ALPHA = c("v1", "v2"), BETA = c("v3", "v4"))
folder <- withr::local_tempdir(.local_envir = teardown_env())

sets_file <- function(lines, name = "sets.txt", ...) {
  path <- file.path(folder, name)
  file.copy(text_file(lines, ...), path, overwrite = TRUE)
  path
}

members_of <- function(sets, names = features, annotation = places) {
  found <- locate_sets(sets, length(names), names, list(columns = as.list(annotation)))
  set <- factor(rep(seq_along(found$sizes), found$sizes), seq_along(found$sizes), found$names)
  split(names[found$rows], set)
}

tabbed <- function(...) gsub(" ", "\t", c(...))
gff_line <- function(type, start, end, attributes) {
  paste("chr1", "demo", type, start, end, ".", "+", ".", attributes, sep = "\t")
}

# Each has a file's name, what the message must say, and the lines.
layouts <- list(
  list("glist-hg38", "PLINK's gene list.*from 1", c("1 100 200 ALPHA", "1 300 400 BETA")),
  list("a.bed", "BED.*from 0", tabbed("chr1 99 299 ALPHA", "chr1 299 400 BETA")),
  list("a.txt", "BED.*from 0", tabbed("1 99 299 ALPHA 0 +", "1 299 400 BETA 0 -")),
  list("a.txt", "regions.*from 1", tabbed(
    "chr start end strand gene", "chr1 100 200 + ALPHA", "chr1 300 400 + BETA"
  )),
  list("a.txt", "regions.*from 1", c(
    "Gene name,Gene end (bp),Gene start (bp),Chromosome/scaffold name", "ALPHA,200,100,1",
    "BETA,400,300,1"
  )),
  list("a.txt", "regions.*from 0", tabbed(
    "#chrom chromStart chromEnd name", "chr1 99 299 ALPHA", "chr1 299 400 BETA"
  )),
  list("a.txt", "MAGMA's gene loc.*from 1", tabbed("71 1 100 200 + ALPHA", "72 1 300 400 - BETA")),
  list("a.txt", "MAGMA's gene loc", c("ALPHA 1 100 200", "BETA 1 300 400")),
  list("a.txt", "MAGMA's gene annot", c(
    "# window_up = 0", "ALPHA 1:100:200 v1 v2", "BETA 1:300:400 v3 v4"
  )),
  list("a.txt", "GTF.*from 1", c(
    "##description: simulated",
    gff_line("gene", 100, 200, "gene_id \"G1\"; gene_name \"ALPHA\";"),
    gff_line("exon", 100, 350, "gene_id \"G1\"; gene_name \"ALPHA\";"),
    gff_line("gene", 300, 400, "gene_id \"G2\"; gene_name \"BETA\";")
  )),
  list("a.txt", "GTF", gff_line(
    "exon", c(100, 200, 300), c(110, 210, 400),
    sprintf("gene_id \"%s\"; transcript_id \"T\";", c("ALPHA", "ALPHA", "BETA"))
  )),
  list("a.txt", "GFF3", c(
    "##gff-version 3", gff_line("chromosome", 1, 900, "ID=chromosome:1"),
    gff_line("gene", 100, 200, "ID=gene:G1;Name=ALPHA;description=one, two"),
    gff_line("mRNA", 100, 200, "ID=T1;Parent=gene:G1;Name=ALPHA-201"), "###",
    gff_line("ncRNA_gene", 300, 400, "ID=gene:G2;Name=BETA"), "##FASTA", ">chr1", "ACGT"
  )),
  list("a.txt", "SKAT", c("ALPHA v1", "ALPHA v2", "BETA v3", "BETA\tv4")),
  list("a.txt", "SAIGE", c(
    "ALPHA var v1 v2", "ALPHA anno lof missense", "ALPHA weight 1 2", "BETA var v3 v4",
    "BETA anno lof lof"
  )),
  list("a.txt", "regenie", c("ALPHA 1 100 v1,v2", "BETA 1 300 v3,v4")),
  list("a.txt", "SKAT", c("ALPHA v1,v2", "BETA v3,v4")),
  list("a.txt", "SKAT", c("ALPHA, v1, v2", "BETA, v3, v4")),
  list("a.txt", "regenie's annot", paste(features[1:4], rep(names(genes), each = 2), "missense")),
  list("a.txt", "regions", c("id, chr, start, end", "ALPHA, 1.0, 99, 200", "BETA, 1.0, 300, 400")),
  list("a.gmt", "GMT", tabbed("ALPHA first v1 v2", "BETA second v3 v4")),
  list("a.txt", "sets and their features", c(
    "SNP,gene", "v1,ALPHA", "v2,ALPHA", "v3,BETA", "v4,BETA"
  ))
)

test_that("every layout gives the same sets, and a message names it", {
  for (layout in layouts) {
    path <- sets_file(layout[[3]], layout[[1]])
    expect_no_warning(expect_message(found <- members_of(path), layout[[2]]))
    expect_identical(found, genes, label = layout[[2]])
    packed <- sets_file(layout[[3]], paste0(layout[[1]], ".gz"), "\r\n", "UTF-16LE", open = gzfile)
    expect_identical(suppressMessages(members_of(packed)), genes, label = layout[[2]])
  }
})

test_that("where a file leaves its coordinates open, a warning comes if they matter", {
  read <- function(...) suppressMessages(members_of(sets_file(...)))
  expect_warning(found <- read(c("1 100 200 ALPHA", "1 300 400 BETA")), "2 features.*now kept")
  expect_identical(found, genes)
  expect_warning(found <- read(tabbed("chr1 100 200 ALPHA")), "1 feature.*now left out.*\".bed\"")
  expect_identical(found, list(ALPHA = "v2"))
  expect_identical(expect_silent(read(tabbed("chr1 90 200 ALPHA"))), genes[1])
  expect_refusal(read(c("1 2 100 200", "2 1 300 400")), "could be the chromosome")
})

test_that("a strand or a score is not taken for a name", {
  for (fourth in c("+", "0.25")) {
    path <- sets_file(paste(tabbed("chr1 99 200", "chr1 299 400"), fourth, sep = "\t"), "a.bed")
    expect_named(quietly(members_of(path)), c("chr1:100-200", "chr1:300-400"))
  }
})

test_that("one name on two chromosomes gives two sets, unless it is headed as a set's", {
  path <- sets_file(tabbed("chr1 99 200 ALPHA", "chr2 99 200 ALPHA"), "a.bed")
  table <- data.frame(chr = c("chr1", "chr2"), start = 100, end = 200, gene = "ALPHA")
  for (sets in list(path, table)) {
    expect_warning(found <- suppressMessages(members_of(sets)), "several chromosomes: \"ALPHA\"")
    expect_identical(found, list(ALPHA_chr1 = c("v1", "v2"), ALPHA_chr2 = c("v5", "v6")))
  }
  names(table)[4] <- "set"
  path <- sets_file(c("chr,start,end,pathway", "1,100,200,ALPHA", "2,100,200,ALPHA"))
  for (sets in list(path, table)) {
    expect_match(capture_messages(found <- members_of(sets)), "several chromosomes", all = FALSE)
    expect_identical(found, list(ALPHA = features[-(3:4)]))
  }
  namesakes <- sets_file(tabbed("71 1 100 200 + ALPHA", "72 1 300 400 - ALPHA"))
  expect_named(quietly(members_of(namesakes)), c("ALPHA_71", "ALPHA_72"))
})

test_that("features that the data lack are dropped, with a count", {
  listed <- list(ALPHA = c("v1", "v2", "v8"), BETA = c("v3", "v4", "v9"))
  path <- sets_file(c("ALPHA 1 100 v1,v2,v8", "BETA 1 300 v3,v4,v9"))
  table <- data.frame(set = rep(names(listed), each = 3), feature = unlist(listed))
  for (sets in list(listed, path, table)) {
    expect_match(capture_messages(found <- members_of(sets)), "Dropped 2 features", all = FALSE)
    expect_identical(found, genes)
  }
  expect_refusal(members_of(list(A = "rs1")), "only features that are not in `x`.*\"v1\"")
})

test_that("replicates under one name all join its set, and other namesakes are refused", {
  names <- c("a", "b", "a")
  replicates <- data.frame(chr = 1, pos = c(10, 20, 10))
  expect_identical(members_of(list(A = c("a", "b")), names, replicates), list(A = c("a", "a", "b")))
  expect_refusal(members_of(list(A = "a"), names, data.frame(chr = 1, pos = 1:3)), "more than once")
})

test_that("a damaged file of sets is refused by its line", {
  read <- function(...) members_of(sets_file(...))
  expect_refusal(read(c("A 1 100 v1,v2", "B 1 300 v3", "C 1")), "regenie's set list. Line 3")
  expect_refusal(read(c("chr start end", "1 100 200", "1 2 9", "1 3 x")), "line 4 lacks")
  expect_refusal(read(c("chr;start;end", "1;1;9", "1;2;9", "1;3;20.000")), "line 4 lacks")
  expect_refusal(read(tabbed("1 10.000 20.000 A", "1 30.000 40.000 B")), "plain digits")
  expect_refusal(read(c("v1", "v2")), "none of the layouts")
  expect_refusal(read(character(), end = ""), "empty")
})

bed_sets <- function(chromosome, start, name, width = 300) {
  lines <- paste(chromosome, number_labels(start), number_labels(start + width), name, sep = "\t")
  locate_sets(sets_file(lines, "a.bed"), 6, features, list(columns = as.list(places)))
}

test_that("rows that share a name join only where they lie as a gene's exons do", {
  count <- function(...) length(quietly(bed_sets("chr1", ...))$sizes)
  expect_warning(
    islands <- suppressMessages(bed_sets("chr1", c(1e4, 5e7, 2e8), c("A", "B", "A"))), "far apart"
  )
  expect_identical(islands$names, c("A_chr1:10001-10300", "B", "A_chr1:200000001-200000300"))
  expect_identical(count(c(9e5, 100, 2e4, 1.8e6), "GENE"), 1L)
  expect_identical(count(c(100, 2e4, 9e7, 9.001e7), "GENE"), 2L)
  expect_identical(count(c(100, 2e4), "CpG:_28"), 2L)
  # A chromatin state runs along the whole chromosome.
  expect_identical(count(c(1e5 * 1:50, 100, 900), rep(c("Enhancer", "GENE"), c(50, 2))), 51L)
  expect_identical(count(c(5e6 * 1:30, 100, 9000), c(rep(1:5, 6), "Alu", "Alu")), 32L)
  table <- data.frame(chr = "chr1", start = c(100, 2e8), end = c(200, 2e8), set = "A")
  expect_identical(expect_silent(members_of(table)), list(A = c("v1", "v2")))
})

test_that("a pseudo-autosomal gene of PLINK's list is one set", {
  lines <- c("1 1 100 A", "X 585078 620146 P", "Y 535078 570146 P", "XY 585078 620146 P")
  path <- sets_file(lines, "glist")
  for (chromosome in c("25", "XY", "X", "23")) {
    places <- data.frame(chr = c("1", chromosome, chromosome), pos = c(10, 6e5, 600100))
    expect_no_warning(found <- suppressMessages(members_of(path, features[1:3], places)))
    expect_identical(found, list(A = "v1", P = c("v2", "v3")))
  }
})

test_that("lists of genes are split and placeholders are no set, wherever they stand", {
  expected <- list(A = c("v1", "v2"), `A-AS1` = c("v2", "v3"))
  for (mark in c(",", ", ", ";", " /// ")) {
    labels <- c("A", paste0("A", mark, "A-AS1"), "A-AS1", ".", "---", "NA")
    regions <- data.frame(gene = labels, chr = places$chromosome, start = places$position)
    regions$end <- regions$start
    forms <- list(labels, data.frame(gene = labels, snp = features), regions)
    for (sets in forms) expect_identical(suppressMessages(members_of(sets)), expected)
  }
  whole <- c("(0,10]", "Glycolysis, gluconeogenesis", "chr1:1,000-2,000", "DNA repair, late")
  expect_identical(listed_labels(whole)$name, whole)
})

test_that("Xena's probe maps count from 1, unless they give a CpG two bases", {
  for (before in 0:1) {
    path <- sets_file(tabbed("#id gene chrom chromStart chromEnd strand", paste(
      features, c("A", "A,B", "B", ".", ".", "."), "chr16", 100 * 1:6 - before, 100 * 1:6 + 1, "."
    )), "probeMap")
    for (annotation in list(path, read.delim(path))) {
      found <- locate_sets("gene", 6, features, site_annotation(annotation, features, 6))
      expect_identical(found[c("names", "sizes")], list(names = c("A", "B"), sizes = c(2L, 2L)))
      expect_equal(found$spans$start, c(100, 200))
    }
    found <- quietly(members_of(path, annotation = data.frame(chr = 16, pos = 100 * 1:6)))
    expect_identical(found, list(A = c("v1", "v2"), B = c("v2", "v3")))
  }
})

test_that("variants match by position and alleles where their names do not", {
  bim <- data.frame(chr = "01", pos = c(10, 20, 20, 30, 30, 40))
  bim$A2 <- c("A", "A", "A", "A", "AT", "A")
  bim$A1 <- c("C", "C", "G", "AT", "A", "T")
  found <- function(sets, known = bim, names = features) quietly(members_of(sets, names, known))
  for (form in c("1:%d:%s:%s", "chr1_%d_%s_%s_b38", "1:%d_%s/%s", "1-%d-%s-%s")) {
    wanted <- sprintf(form, c(10, 20, 30, 40), c("C", "A", "AT", "A"), c("A", "G", "A", "G"))
    files <- list(paste(c("G var", wanted), collapse = " "), paste(wanted, "G lof"))
    for (lines in files) expect_identical(found(sets_file(lines)), list(G = c("v1", "v3", "v5")))
  }
  expect_identical(found(list(G = c("1:10", "1:20"))), list(G = "v1"))
  expect_identical(found(list(G = c("1:10:A:C", "1:20:A:C")), bim[1:2]), list(G = "v1"))
  names <- c("chr1:10:A:C", "chr1:10:A:G")
  expect_identical(found(list(G = "1:10:G:A"), NULL, names = names), list(G = names[2]))
})

test_that("GFF3 files may have sequences, accessions for chromosomes, or no genes", {
  found <- function(...) quietly(members_of(sets_file(c("##gff-version 3", ...))))
  gene <- gff_line(c("gene", "mRNA", "exon", "CDS"), 1, 250, paste0("ID=", c("ALPHA", 1:3)))
  expect_identical(found(gene, ">chr1", "ACGT"), genes[1])
  expect_identical(found(gene[1], "##FASTA", ">chr1", rep("ACGT", 200)), genes[1])
  on <- function(accession, line) sub("chr1", accession, line)
  expect_identical(found(
    on("NC_000001.11", c(gff_line("region", 1, 900, "chromosome=1;genome=chromosome"), gene)),
    on("NT_187361.1", gff_line(c("region", "gene"), 1, 900, c("chromosome=1", "ID=U")))
  ), c(genes[1], list(U = character())))
  exons <- gff_line("exon", c(90, 190), c(110, 210), paste0("ID=e", 1:2, ";Name=e;Parent=ALPHA"))
  expect_identical(found(exons), genes[1])
  above <- gff_line(c("region", "mRNA"), 1, c(900, 250), c("ID=1", "ID=ALPHA"))
  expect_identical(found(above, exons), genes[1])
})
