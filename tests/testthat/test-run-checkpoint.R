study <- small_study(200)
betas <- study$betas
group <- study$samples$group
pieces <- function(folder) dir(folder, "^rows-", full.names = TRUE)

test_that("a run that is killed resumes to the result of an unbroken one", {
  skip_on_os("windows")
  skip_if_not_installed("parallel")
  folder <- withr::local_tempfile()
  # The process kills itself on starting its second block, so that no handler can tidy up.
  doomed <- function(x, group, p_method, min_p, checkpoint) {
    test <- plemt_definition("quadratic", 20, eval(formals(plemt)$lambda))
    test$run <- function(job, settings) {
      if (job$first_site > 0) tools::pskill(Sys.getpid(), tools::SIGKILL)
      run_plemt(job, settings)
    }
    input <- two_sample_input(x, NULL, group, NULL)
    two_sample_test(test, input, "", p_method, min_p, 1, FALSE, NULL, checkpoint)
  }
  child <- parallel::mcparallel(resampled(betas, group, checkpoint = folder, test = doomed))
  expect_null(suppressWarnings(parallel::mccollect(child))[[1]])
  expect_length(pieces(folder), 1)

  set.seed(99)
  said <- capture_messages(
    resumed <- plemt(betas, group, p_method = "resampling", min_p = 0.02, checkpoint = folder)
  )
  expect_match(said, "random seed: 64 of 200 sites", all = FALSE)
  expect_identical(resumed, resampled(betas, group))
})

test_that("saved rows are used, and damaged or foreign ones are computed again", {
  folder <- withr::local_tempfile()
  run <- function(x = betas) quietly(plemt(x, group, lambda = 1, checkpoint = folder))
  expected <- run()
  path <- pieces(folder)[1]
  piece <- readRDS(path)
  piece$columns$mean_diff[1] <- 123
  saveRDS(piece, path)
  expect_identical(run()$mean_diff[1], 123)
  expect_identical(run(as.data.frame(betas))$mean_diff[1], 123)
  saveRDS(replace(piece, "id", "another run"), path)
  expect_identical(run(), expected)
  writeBin(readBin(path, "raw", 100), path)
  expect_identical(run(), expected)
  expect_identical(run(as_hdf5(betas, c(50, 24))), expected)
})

test_that("a checkpoint refuses other data and other arguments", {
  folder <- withr::local_tempfile()
  run <- function(x = betas, labels = group, lambda = 1, test = plemt, ...) {
    quietly(test(x, labels, lambda = lambda, checkpoint = folder, ...))
  }
  expected <- run()
  last <- length(betas)
  expect_refusal(run(replace(betas, last, betas[last] * (1 + 1e-15))), "differs in the data\\.")
  expect_refusal(run(betas[, c(2, 1, 3:24)]), "differs in the data")
  expect_refusal(run(betas[-1, ]), "differs in the data")
  expect_refusal(run(control = "case"), "differs in `group`\\.")
  expect_refusal(run(covariates = study$samples$age), "differs in `covariates`\\.")
  expect_refusal(run(strata = study$samples$plate), "differs in `strata`\\.")
  expect_refusal(run(lambda = c(0.5, 1), penalty = 3), "differs in `penalty`, `lambda`\\.")
  expect_refusal(run(p_method = "resampling"), "`p_method`")
  expect_refusal(run(test = emtest_ls), "the test")
  expect_identical(run(threads = 1), expected)
})

test_that("what is no checkpoint is explained", {
  folder <- withr::local_tempdir()
  run <- function(checkpoint) plemt(betas[1:2, ], group, checkpoint = checkpoint)
  expect_refusal(run(TRUE), "path of a folder")
  writeLines("text", manifest_path(folder))
  expect_refusal(run(manifest_path(folder)), "no folder")
  expect_refusal(run(folder), "damaged")
  saveRDS(list(format = 2L, version = "9.0", run = list()), manifest_path(folder))
  expect_refusal(run(folder), "newer tiltmix 9.0")
})

test_that("a stored checkpoint of format 1 still resumes", {
  folder <- withr::local_tempdir()
  file.copy(dir(test_path("fixtures", "checkpoint-1"), full.names = TRUE), folder)
  values <- outer(1:70, 1:16, function(i, j) (i * j^2 + 3 * j) %% 101 / 128)
  values[2, 3] <- NA
  rownames(values) <- paste0("site", 1:70)
  run <- function(...) {
    suppressWarnings(plemt(
      values, rep(0:1, 8), covariates = (1:16)^2 %% 7, strata = rep(1:2, each = 8),
      p_method = "resampling", min_p = 0.1, ...
    ))
  }
  said <- capture_messages(resumed <- run(checkpoint = folder))
  expect_match(said, "64 of 70 sites", all = FALSE)
  old <- readRDS(pieces(folder)[1])$columns
  expect_identical(resumed$p_value[1:64], old$p_resampled)
  fresh <- quietly(run())
  same <- setdiff(names(fresh), c("p_value", "p_adjusted", "resamples", "p_log10_se", "p_at_floor"))
  expect_named(resumed, names(fresh))
  expect_equal(resumed[same], fresh[same])
  expect_refusal(run(checkpoint = folder, adjust = "joint"), "differs in `adjust`\\.")
})

test_that("every release's checkpoint resumes, without the wrong rows of an earlier one", {
  stored <- Sys.glob(test_path("fixtures", "checkpoint-*.*.*", "*"))
  expect_gte(length(stored), 4)
  for (path in stored) {
    folder <- withr::local_tempdir()
    file.copy(dir(path, full.names = TRUE), folder)
    said <- capture_messages(resumed <- stored_run(basename(path), checkpoint = folder))
    expect_match(said, "6 of 6 sites", all = FALSE)
    set.seed(1)
    expect_equal(resumed, quietly(stored_run(basename(path))))
  }
  faulty <- readRDS(pieces(test_path("fixtures", "checkpoint-0.2.0", "pooled"))[1])$columns
  expect_identical(which(abs(faulty$statistic - resumed$statistic) > 2), 1:2)
})

test_that("a disk that fills up stops the run, and never passes one matrix off as another", {
  skip_on_cran()
  skip_on_os("windows")
  script <- withr::local_tempfile(lines = c(
    sprintf(".libPaths(%s)", deparse1(.libPaths())),
    "for (n in c(2000, 40)) cat(tryCatch(",
    "  nrow(tiltmix::plemt(matrix(rnorm(n * 40), n), rep(0:1, 20), checkpoint = tempfile())),",
    "  tiltmix_checkpoint_error = conditionMessage",
    "), fill = TRUE)"
  ))
  # With a limit on the size of files, writes fail as they do on a full disk.
  rscript <- shQuote(file.path(R.home("bin"), "Rscript"))
  command <- paste("trap '' XFSZ; ulimit -f 2;", rscript, shQuote(script))
  said <- system(command, intern = TRUE, ignore.stderr = TRUE)
  expect_match(said[1], "temporary folder.*could not be written")
  expect_match(said[2], "Could not write to `checkpoint`")
})
