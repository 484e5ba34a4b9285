# The time and peak memory of join_counts() on 40 simulated files of 2 million sites, beside the
# time of reading them. It needs Linux, data.table and 2.5 GB of temporary disk.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

# Bismark's coverage files, each of which lacks a tenth of the sites.
write_samples <- function(files, sites) {
  set.seed(1)
  position <- cumsum(sample(2:200, sites, replace = TRUE))
  chromosome <- factor(paste0("chr", ceiling(20 * seq_len(sites) / sites)))
  coverage <- 1L + stats::rnbinom(sites, size = 5, mu = 25)
  methylated <- stats::rbinom(sites, coverage, stats::rbeta(sites, 0.6, 0.3))
  rows <- data.table::data.table(
    chromosome, position, end = position, percent = round(100 * methylated / coverage, 4),
    methylated, unmethylated = coverage - methylated
  )
  for (file in files) {
    data.table::fwrite(rows[stats::runif(sites) > 0.1, ], file, sep = "\t", col.names = FALSE)
  }
}

# Runs in a new process, whose growth is therefore that of the join alone.
measure <- function(files, answer) {
  gigabytes <- function(field) {
    line <- grep(field, readLines("/proc/self/status"), value = TRUE)
    as.numeric(gsub("[^0-9]", "", line)) * 1024 / 1e9
  }
  loadNamespace("tiltmix")
  before <- gigabytes("^VmRSS")
  joining <- system.time(counts <- tiltmix::join_counts(files))[["elapsed"]]
  peak <- gigabytes("^VmHWM") - before
  reading <- system.time(for (file in files) tiltmix::read_counts(file))[["elapsed"]]
  result <- as.numeric(utils::object.size(counts)) / 1e9
  saveRDS(data.frame(
    sites = nrow(counts), samples = ncol(counts), `seconds to join` = joining,
    `over reading` = joining / reading, `result, GB` = result, `peak over result` = peak / result,
    check.names = FALSE
  ), answer)
}

files <- tempfile(fileext = c(".R", ".rds", rep(".cov", 40)))
tryCatch(
  {
    write_samples(files[-(1:2)], scaled(2e6))
    writeLines(deparse(as.call(list(measure, files[-(1:2)], files[2]))), files[1])
    system2(file.path(R.home("bin"), "Rscript"), shQuote(files[1]))
    record_figures(readRDS(files[2]), "join-counts", "bench")
  },
  finally = unlink(files)
)
