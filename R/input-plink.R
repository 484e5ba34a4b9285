# PLINK's genotypes: .bed files with their .bim and .fam, and .raw tables.

# Each of `paths` is one of a fileset's three files, or their common prefix.
plink_source <- function(paths) {
  prefixes <- sub("[.](bed|bim|fam)$", "", path.expand(paths))
  # A listing of a folder has all three files of each set.
  once <- !duplicated(normalizePath(paste0(prefixes, ".bed"), mustWork = FALSE))
  filesets <- Map(read_fileset, path.expand(paths[once]), prefixes[once], USE.NAMES = FALSE)
  check_same_subjects(filesets)
  variants <- function(column) unlist(lapply(filesets, function(set) set$bim[[column]]))
  ids <- variants("id")
  bed <- list(
    paths = vapply(filesets, `[[`, "", "bed"),
    variants = vapply(filesets, function(set) nrow(set$bim), 0)
  )
  c(
    list(
      bed = bed, by_row = FALSE, in_place = FALSE, subjects = nrow(filesets[[1]]$fam),
      features = length(ids), names = ids, alleles = cbind(variants("A1"), variants("A2")),
      annotation = list(chromosome = variants("chromosome"), position = variants("position"))
    ),
    plink_subjects(filesets[[1]]$fam)
  )
}

read_fileset <- function(path, prefix) {
  files <- stats::setNames(paste0(prefix, c(".bed", ".bim", ".fam")), c("bed", "bim", "fam"))
  if (!all(file.exists(files))) refuse_fileset(path, files)
  fam <- read_fam(files[["fam"]])
  bim <- read_bim(files[["bim"]])
  check_bed(files, nrow(fam), nrow(bim))
  list(bed = files[["bed"]], fam = fam, bim = bim)
}

check_same_subjects <- function(filesets) {
  ids <- lapply(filesets, function(set) paste(set$fam$FID, set$fam$IID))
  other <- Position(function(these) !identical(these, ids[[1]]), ids)
  if (!is.na(other)) {
    abort_file(
      "The filesets in `x` must have the same subjects in the same order, but ",
      listing(filesets[[1]]$bed), " and ", listing(filesets[[other]]$bed), " differ. Rewrite ",
      "each with PLINK's `--keep` and `--indiv-sort`, or test them one at a time."
    )
  }
}

refuse_fileset <- function(path, files) {
  readers <- c(vcf = "vcf([.]b?gz)?", bcf = "bcf", pfile = "(pgen|pvar|psam)", bgen = "bgen")
  if (file.exists(paste0(path, ".pgen"))) path <- paste0(path, ".pgen")
  endings <- paste0("[.]", readers, "$")
  kind <- which(vapply(endings, grepl, NA, path, ignore.case = TRUE))
  if (length(kind) > 0) {
    prefix <- sub(endings[kind], "", path, ignore.case = TRUE)
    quoted <- function(name) if (grepl("[^[:alnum:]_./:-]", name)) shQuote(name) else name
    abort_file(
      "`x` must be a PLINK .bed file. Convert this one with: plink2 --", names(readers)[kind], " ",
      quoted(if (names(readers)[kind] == "pfile") prefix else path),
      if (names(readers)[kind] == "bgen") " ref-first",
      " --max-alleles 2 --make-bed --out ", quoted(prefix)
    )
  }
  abort_file(
    "`x` is taken as the path of PLINK's .bed, .bim and .fam files, but there is no ",
    listing(files[!file.exists(files)]), ".",
    if (grepl("[.]raw$", path)) " For a .raw file, give `read.table(path, header = TRUE)`."
  )
}

check_bed <- function(files, subjects, variants) {
  bed <- files[["bed"]]
  magic <- as.integer(readBin(bed, "raw", 3))
  if (!identical(magic, c(108L, 27L, 1L))) {
    abort_file(
      listing(bed), " is not a PLINK .bed file with a record for each variant.",
      if (identical(magic, c(108L, 27L, 0L))) " Rewrite it with `plink --make-bed`."
    )
  }
  expected <- 3 + ceiling(subjects / 4) * variants
  if (file.size(bed) != expected) {
    abort_file(
      listing(bed), " has ", count_of(file.size(bed), "byte"), ", but the ",
      count_of(subjects, "subject"), " and ", count_of(variants, "variant"), " of its .fam and ",
      ".bim files need ", format_count(expected), ". It is cut short, or they belong to another."
    )
  }
  check_padding(files, subjects, variants)
}

# Four subjects share a byte, so a lost line may leave the size right. The spare bits then vary.
check_padding <- function(files, subjects, variants) {
  bytes <- ceiling(subjects / 4)
  first <- seq_len(min(variants, 200, ceiling(1e6 / bytes)))
  last_bytes <- as.integer(read_bed_file(files[["bed"]], first, subjects)[first * bytes])
  if (subjects %% 4 > 0 && length(unique(last_bytes %/% 4^(subjects %% 4))) > 1) {
    warn(
      listing(files[["bed"]]), " seems to hold more subjects than its .fam file lists. If a line ",
      "was deleted there, all later subjects get the genotypes of others."
    )
  }
}

# The bytes of the `variants`, which are in rising order and counted through all files of `bed`.
read_bed_records <- function(bed, variants, subjects) {
  before <- cumsum(bed$variants) - bed$variants
  files <- findInterval(variants - 1, before)
  read <- function(k) read_bed_file(bed$paths[k], variants[files == k] - before[k], subjects)
  unlist(lapply(unique(files), read)) %or% numeric()
}

# Reads a run of neighbours at a time.
read_bed_file <- function(path, variants, subjects) {
  bytes <- ceiling(subjects / 4)
  connection <- file(path, "rb")
  on.exit(close(connection))
  firsts <- which(diff(c(-1, variants)) > 1)
  read_run <- function(first, count) {
    seek(connection, 3 + (first - 1) * bytes)
    readBin(connection, "raw", count * bytes)
  }
  records <- unlist(Map(read_run, variants[firsts], diff(c(firsts, length(variants) + 1))))
  if (length(records) != length(variants) * bytes) abort_file(listing(path), " has been cut short.")
  records
}

plink_raw_source <- function(x) {
  if (!"IID" %in% names(x)) {
    abort_data(
      "`x` has lost the column IID of a PLINK .raw file. Give the table whole, as it was read."
    )
  }
  leading <- names(x) %in% c(fam_columns, "#FID", "X.FID", "SID")
  fam <- stats::setNames(x[leading], sub("^(#|X[.])", "", names(x)[leading]))
  # `--recode AD` follows each variant with a column that marks its heterozygotes.
  dominance <- endsWith(names(x), "_HET")
  if (any(dominance)) {
    inform("Left out ", count_of(sum(dominance), "column"), " of heterozygotes, ending in _HET.")
  }
  source <- matrix_source(x[!leading & !dominance])
  # As in rs1_C or rs1_C(/A), which read.table() turns into rs1_C..A.
  allele <- "_[^_]+$"
  if (all(grepl(allele, source$names))) source$variant_names <- sub(allele, "", source$names)
  utils::modifyList(source, plink_subjects(fam))
}

# The subjects' names and table, in which PLINK's codes for missing values have become NA.
plink_subjects <- function(fam) {
  ids <- as_names(fam$IID)
  if (anyDuplicated(ids)) ids <- paste(as_names(fam$FID), ids, sep = "_")
  phenotype <- if (is.character(fam$PHENOTYPE)) fam$PHENOTYPE else as_position(fam$PHENOTYPE)
  phenotype[phenotype %in% -9] <- NA
  if (all(phenotype %in% c(0:2, NA)) && 2 %in% phenotype) phenotype[phenotype %in% 0] <- NA
  fam$PHENOTYPE <- phenotype
  if (!is.null(fam$SEX)) fam$SEX <- match(as_position(fam$SEX), 1:2)
  list(sample_names = ids, samples = fam, genotyped = TRUE)
}
