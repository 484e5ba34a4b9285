skip_if_not_installed("BiocParallel")

study <- small_study()
run <- function(x, ...) {
  resampled(x, group = "group", covariates = ~age, strata = "plate", data = study$samples, ...)
}
expected <- run(study$betas)

test_that("forked workers give the same result", {
  skip_on_os("windows")
  workers <- BiocParallel::MulticoreParam(2)
  expect_identical(run(study$betas, BPPARAM = workers), expected)
  expect_identical(run(as_hdf5(study$betas), BPPARAM = workers), expected)
  expect_identical(run(study$betas, BPPARAM = BiocParallel::SerialParam()), expected)
  folder <- withr::local_tempfile()
  expect_identical(run(study$betas, BPPARAM = workers, checkpoint = folder), expected)
  unlink(dir(folder, "^rows", full.names = TRUE)[c(2, 5)])
  expect_identical(run(study$betas, BPPARAM = workers, checkpoint = folder, seed = 8), expected)
})

test_that("separate processes give the same result, and the same errors", {
  skip_on_cran()
  workers <- BiocParallel::bpstart(BiocParallel::SnowParam(2))
  on.exit(BiocParallel::bpstop(workers))
  expect_identical(run(study$betas, BPPARAM = workers), expected)
  on_disk <- as_experiment(study, list(as_hdf5(study$betas)))
  expect_identical(run(on_disk, BPPARAM = workers), expected)
  expect_identical(
    run(study$betas, BPPARAM = workers, test = emtest_ls), run(study$betas, test = emtest_ls)
  )
  study$betas[c(17, 29), 1] <- 50
  expect_refusal(
    plemt(study$betas, study$samples$group, basis = "beta", BPPARAM = workers), "^Row 17 "
  )
  lost <- as_hdf5(unname(study$betas))
  task <- new_task(c(1, 5), list(lost), list(slab_rows = 5))
  unlink(BiocGenerics::path(lost))
  expect_match(start_task(task)$error, "A worker of `BPPARAM` failed")
})

test_that("batch jobs give the same result", {
  skip_on_cran()
  skip_on_os("windows")
  skip_if_not_installed("batchtools")
  withr::local_dir(withr::local_tempdir())
  withr::local_options(batchtools.verbose = FALSE, batchtools.progress = FALSE)
  workers <- BiocParallel::BatchtoolsParam(2, cluster = "multicore")
  expect_identical(run(as_hdf5(study$betas), BPPARAM = workers), expected)
})

test_that("a worker is sent a file's name or its own rows, never all the values", {
  values <- matrix(runif(2e5), 2000)
  input <- two_sample_input(values, NULL, rep(0:1, 50), NULL)
  work <- list(compute = block_tester(run_plemt, list(), two_sample_design(input), NULL, FALSE))
  size <- function(x, last) length(new_task(c(1, last), list(x), work)$contents)
  expect_lt(size(log(as_hdf5(values, c(500, 50))), 2000), 16e5 / 10)
  expect_lt(size(values, 100), 16e5 / 10)
  expect_lt(size(DelayedArray::DelayedArray(values), 100), 16e5 / 10)
})

test_that("workers share the threads", {
  skip_on_os("windows")
  report <- function(block, threads) {
    list(threads = rep(threads, block$count), process = rep(Sys.getpid(), block$count))
  }
  environment(report) <- baseenv()
  used <- function(threads) {
    how <- list(threads = threads, workers = BiocParallel::MulticoreParam(2))
    run_sites(list(study$betas), 1, report, how)
  }
  expect_setequal(used(5)$threads, 2)
  one <- used(1)
  expect_setequal(one$threads, 1)
  expect_gte(length(setdiff(one$process, Sys.getpid())), 2)
  expect_refusal(run(study$betas, BPPARAM = 4), "must be a BiocParallelParam")
})

test_that("a worker that dies gives our own error, and the run resumes", {
  skip_on_cran()
  skip_on_os("windows")
  rows <- function(block, threads) list(row = block$first_site + seq_len(block$count))
  dying <- function(block, threads) {
    if (block$first_site > 20) tools::pskill(Sys.getpid(), tools::SIGKILL)
    rows(block, threads)
  }
  folder <- checkpoint_folder(withr::local_tempfile())
  how <- list(threads = 1, checkpoint = open_checkpoint(folder, list(test = "rows"), NULL))
  with_workers <- c(how, workers = BiocParallel::MulticoreParam(2))
  expect_error(
    quietly(run_sites(list(study$betas), 1, dying, with_workers)),
    "stopped without a result.*To resume, repeat the call", class = "tiltmix_worker_error"
  )
  with_workers$workers <- BiocParallel::MulticoreParam(2)
  expect_message(resumed <- run_sites(list(study$betas), 1, rows, with_workers), "Resuming")
  expect_equal(resumed$row, 1:30)
})
