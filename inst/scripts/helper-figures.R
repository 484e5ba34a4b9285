# What the benchmark and validation scripts share.

# Prints a table of figures. Run from a checkout, it also stores the table for the vignettes.
# `kind` is "bench" or "validation".
record_figures <- function(table, name, kind) {
  cat("\n", name, "\n", sep = "")
  print(table, digits = 3, row.names = FALSE)
  folder <- file.path("inst", kind, "results")
  if (dir.exists(folder) && !nzchar(Sys.getenv("TILTMIX_SCALE"))) {
    table[] <- lapply(table, function(column) if (is.double(column)) signif(column, 4) else column)
    utils::write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  }
  invisible(table)
}

# A stored table, as the vignettes show it. `columns` chooses some, and its names replace their
# headings; `rows` is a condition on the stored columns.
figures_table <- function(name, kind, caption, columns = NULL, rows = TRUE) {
  file <- system.file(kind, "results", paste0(name, ".csv"), package = "tiltmix", mustWork = TRUE)
  table <- utils::read.csv(file, check.names = FALSE)
  columns <- if (is.null(columns)) names(table) else columns
  table <- table[eval(substitute(rows), table, parent.frame()), columns]
  renamed <- nzchar(names(columns))
  names(table)[renamed] <- names(columns)[renamed]
  numeric <- vapply(table, is.numeric, NA)
  show <- function(x) format(x, digits = 3, big.mark = ",", scientific = 3)
  table[numeric] <- lapply(table[numeric], function(x) ifelse(is.na(x), "", vapply(x, show, "")))
  knitr::kable(table, align = ifelse(numeric, "r", "l"), caption = caption, row.names = FALSE)
}

# `n` times TILTMIX_SCALE, which makes a quick trial run or a longer one; neither is stored.
scaled <- function(n) ceiling(n * as.numeric(Sys.getenv("TILTMIX_SCALE", "1")))

# The shortest wall time of `code`, in seconds: other work on the machine only ever adds to it.
best_time <- function(code, times = 3) {
  code <- substitute(code)
  where <- parent.frame()
  min(replicate(times, system.time(eval(code, where))[["elapsed"]]))
}

# The path of a public data set under the folder that TILTMIX_SHARED names, or NULL.
public_data <- function(...) {
  path <- file.path(Sys.getenv("TILTMIX_SHARED", "../shared"), "data", ...)
  if (file.exists(path)) {
    return(path)
  }
  message("Skipping ", basename(path), ": it is not under TILTMIX_SHARED.")
  NULL
}

# Each public array's file prefix, then the labels of its controls and of its cases.
array_sources <- list(
  hnscc = c("hnscc_blood_27k", "control", "case"),
  coad = c("tcga_coad_450k", "normal", "tumour"),
  ra_blood = c("ra_blood", "control", "case"),
  hcc_liver = c("hcc_liver", "control", "tumour"),
  down_chr21 = c("down_chr21", "control", "down"),
  glioma_chr9 = c("glioma_chr9", "control", "gbm"),
  breast_er_chr1 = c("breast_er_chr1", "control", "er_negative"),
  luad_cimp = c("luad_cimp", "control", "tumour"),
  prostate4 = c("prostate4", "control", "tumour"),
  brca_meth = c("brca_meth", "LumA", "Basal"),
  medullo50 = c("medullo50", "Group4", "SHH")
)

# The public arrays that are present, each as a list of `betas`, `samples` and `group`, a factor
# with the controls first. Samples of neither group (the mothers of down_chr21) are left out.
public_arrays <- function(wanted = names(array_sources)[1:6]) {
  read <- function(source) {
    file <- public_data("arrays", paste0(source[1], "_beta.tsv.gz"))
    if (is.null(file)) {
      return(NULL)
    }
    betas <- as.matrix(utils::read.delim(file, row.names = 1, check.names = FALSE))
    samples <- utils::read.delim(public_data("arrays", paste0(source[1], "_samples.tsv")))
    labels <- if (all(source[-1] %in% samples$group)) samples$group else samples$subtype
    group <- factor(labels, source[-1])
    kept <- !is.na(group)
    list(betas = betas[, kept], samples = samples[kept, ], group = group[kept])
  }
  Filter(Negate(is.null), lapply(array_sources[wanted], read))
}

# Joins the rows that `time(name, betas, group)` gives for each public array. limma fits a matrix
# with any missing value row by row, many times more slowly. So the arrays are cut to their
# complete rows, the harder comparison, and these are repeated until they can be timed. A little
# noise makes each copy a site of its own, and values with two decimals are rounded again.
time_on_arrays <- function(time, wanted = names(array_sources)[1:6], sites = scaled(50000)) {
  arrays <- public_arrays(wanted)
  do.call(rbind, lapply(names(arrays), function(name) {
    set.seed(1)
    betas <- stats::na.omit(arrays[[name]]$betas)
    is_rounded <- all(abs(betas - round(betas, 2)) < 1e-9)
    betas <- betas[rep_len(seq_len(nrow(betas)), sites), ]
    betas <- betas * stats::runif(length(betas), 0.98, 1)
    rownames(betas) <- paste0("cg", seq_len(sites))
    time(name, if (is_rounded) round(betas, 2) else betas, arrays[[name]]$group)
  }))
}

# The simulated study on which speed is compared with limma's.
benchmark_study <- function(sites = scaled(100000), n_control = 136, n_case = 96, ...) {
  set.seed(1)
  tiltmix::simulate_methylation(sites, n_control, n_case, ...)
}

limma_time <- function(betas, group, times = 5) {
  design <- stats::model.matrix(~group)
  best_time(limma::eBayes(limma::lmFit(betas, design)), times)
}
