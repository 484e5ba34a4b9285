# The peak memory of plemt() on an HDF5 file of 865,000 simulated sites by 1,000 samples.
# It needs Linux, 7 GB of temporary disk and several minutes.
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

sites <- scaled(865000)
samples <- 1000

# HDF5Array's default chunks. Compression is off, as it would take most of the script's time, and
# one slab of simulated sites is written again and again.
write_study <- function(path) {
  sink <- HDF5Array::HDF5RealizationSink(
    as.integer(c(sites, samples)), filepath = path, name = "betas", level = 0
  )
  height <- DelayedArray::chunkdim(sink)[1]
  slab <- unname(benchmark_study(height, samples / 2, samples / 2)$betas)
  for (first in seq(1, sites, by = height)) {
    shape <- as.integer(c(min(height, sites - first + 1), samples))
    place <- DelayedArray::ArrayViewport(dim(sink), IRanges::IRanges(c(first, 1), width = shape))
    sink <- DelayedArray::write_block(sink, place, slab[seq_len(shape[1]), , drop = FALSE])
  }
  DelayedArray::close(sink)
}

# Runs in a new process, whose peak is therefore that of the analysis alone.
measure <- function(path, answer) {
  betas <- HDF5Array::HDF5Array(path, "betas")
  rownames(betas) <- sprintf("cg%08d", seq_len(nrow(betas)))
  group <- rep(0:1, each = ncol(betas) / 2)
  time <- system.time(results <- tiltmix::plemt(betas, group, p_method = "pooled"))
  peak <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  saveRDS(data.frame(
    sites_tested = sum(!is.na(results$p_value)), samples = ncol(betas),
    matrix_gb = 8 * length(betas) / 1e9,
    peak_memory_gb = as.numeric(gsub("[^0-9]", "", peak)) * 1024 / 1e9,
    cpu_seconds = time[["user.self"]] + time[["sys.self"]]
  ), answer)
}

files <- tempfile(fileext = c(".h5", ".R", ".rds"))
tryCatch(
  {
    write_study(files[1])
    writeLines(deparse(as.call(list(measure, files[1], files[3]))), files[2])
    system2(file.path(R.home("bin"), "Rscript"), shQuote(files[2]))
    record_figures(readRDS(files[3]), "hdf5-memory", "bench")
  },
  finally = unlink(files)
)
