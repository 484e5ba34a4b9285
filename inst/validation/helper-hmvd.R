# What the validation scripts of hmvd() share.

quiet_hmvd <- function(...) suppressMessages(suppressWarnings(tiltmix::hmvd(...)))

# Consecutive sets of `size` from `columns`; a shorter rest is left out.
windows_of <- function(columns, size) {
  count <- length(columns) %/% size
  unname(split(columns[seq_len(count * size)], rep(seq_len(count), each = size)))
}

# The 1000 Genomes `genotypes` around LCT, as minor alleles with subjects in rows, and their
# `variants` and `samples`. `locate` is public_data(); NULL where the files are absent.
lct_data <- function(locate) {
  path <- locate("genotypes", "lct_1000g_genotypes.tsv.gz")
  if (!is.null(path)) {
    list(
      genotypes = minor_counts(readLines(path)[-1]),
      variants = utils::read.delim(locate("genotypes", "lct_1000g_variants.tsv")),
      samples = utils::read.delim(locate("genotypes", "lct_1000g_samples.tsv"))
    )
  }
}

minor_counts <- function(lines) {
  digits <- function(line) utf8ToInt(sub("^[^\t]*\t", "", line))[c(TRUE, FALSE)] - 48L
  minor <- function(counts) if (mean(counts) > 1) 2L - counts else counts
  do.call(cbind, lapply(lines, function(line) minor(digits(line))))
}

# One row with the number of `tests` and the share of them rejected at each level.
rejection_rates <- function(p, levels) {
  p <- p[!is.na(p)]
  rates <- lapply(levels, function(level) mean(p <= level * (1 + 1e-9)))
  data.frame(tests = length(p), stats::setNames(rates, paste0("at_", levels)))
}
