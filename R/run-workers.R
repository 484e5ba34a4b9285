# Shares the spans of a run among BiocParallel's workers.

check_workers <- function(workers) {
  if (!is.null(workers) && !is_s4_kind(workers, "BiocParallelParam")) {
    abort(
      "`BPPARAM` must be a BiocParallelParam, such as `BiocParallel::SnowParam(4)`, not ",
      describe(workers), "."
    )
  }
  if (!is_s4_kind(workers, "SerialParam")) workers
}

threads_per_worker <- function(threads, workers) as.integer(max(threads %/% workers, 1))

# Returns the pieces of all `spans`.
run_on_workers <- function(spans, matrices, work, workers, advance) {
  if (length(spans) == 0) {
    return(list())
  }
  # A whole array's site names would outweigh all else that is sent with a file's name.
  matrices <- lapply(matrices, function(part) if (is_on_disk(part)) unname(part) else part)
  count <- max(BiocParallel::bpnworkers(workers), 1)
  spans <- worker_spans(spans, matrices, work$slab_rows, count)
  work$threads <- threads_per_worker(work$threads, min(count, length(spans)))
  pieces <- list()
  failures <- list()
  issued <- 0
  next_task <- function() {
    if (issued < length(spans) && length(failures) == 0) {
      issued <<- issued + 1
      new_task(spans[[issued]], matrices, work)
    }
  }
  receive <- function(so_far, reply) {
    if (is.null(reply$piece)) {
      failures[[length(failures) + 1]] <<- reply
    } else {
      if (!reply$saved) save_piece(work$checkpoint, reply$piece)
      pieces[[length(pieces) + 1]] <<- reply$piece
      advance(reply$piece$last - reply$piece$first + 1)
    }
    TRUE
  }
  forget_forks(workers)
  # A worker that dies takes BiocParallel's own code down with it.
  tryCatch(deal_tasks(next_task, receive, length(spans), workers), error = function(e) {
    forget_forks(workers)
    if (inherits(e, "tiltmix_error")) stop(e)
    abort_worker(paste0(worker_lost, " BiocParallel says: ", conditionMessage(e)), work$checkpoint)
  })
  if (length(failures) > 0) {
    # The earliest is the one that a run without workers would have met.
    failure <- failures[[which.min(vapply(failures, `[[`, 0, "first"))]]
    if (failure$kind == "worker") abort_worker(failure$error, work$checkpoint)
    abort(failure$error, kind = failure$kind)
  }
  if (length(pieces) < length(spans)) abort_worker(worker_lost, work$checkpoint)
  pieces
}

# After a death or an interrupt, BiocParallel hands the replies of the forks that are left to its
# next call, whatever that asks. Starting its pool of forks waits for them, and discards those.
forget_forks <- function(workers) {
  if (methods::is(workers, "MulticoreParam") && !BiocParallel::bpisup(workers)) {
    forks <- function() methods::as(workers, "TransientMulticoreParam")
    try(suppressWarnings(BiocParallel::bpstop(BiocParallel::bpstart(forks()))), silent = TRUE)
  }
}

worker_lost <- "A worker of `BPPARAM` stopped without a result, perhaps for lack of memory."

abort_worker <- function(what, checkpoint) {
  abort(
    sub("[.[:space:]]*$", ". ", what),
    if (is.null(checkpoint)) {
      "Repeat the call with a new `BPPARAM`. Give it a `checkpoint`, so that it can resume."
    } else {
      paste0(
        "The sites tested so far are saved in ", listing(checkpoint$folder), ". To resume, repeat ",
        "the call with the same `checkpoint` and a new `BPPARAM`, or none."
      )
    },
    kind = "worker"
  )
}

deal_tasks <- function(next_task, receive, count, workers) {
  start <- start_task
  environment(start) <- baseenv()
  if (methods::is(workers, "DoparParam")) {
    # This back end cannot take its tasks one by one.
    tasks <- replicate(count, next_task(), simplify = FALSE)
    Reduce(receive, BiocParallel::bplapply(tasks, start, BPPARAM = workers), TRUE)
  } else {
    BiocParallel::bpiterate(next_task, start, REDUCE = receive, init = TRUE, BPPARAM = workers)
  }
}

# A few spans for each worker even out the load. Values that must be sent go a slab at a time.
worker_spans <- function(spans, matrices, slab_rows, workers) {
  size <- ceiling(sum(vapply(spans, span_length, 0)) / (4 * workers))
  if (size > slab_rows) {
    size <- if (all(vapply(matrices, is_on_disk, NA))) whole_chunks(size, slab_rows) else slab_rows
  }
  unlist(lapply(spans, cut_span, size), recursive = FALSE)
}

# The contents are packed, so that the worker can load the packages they need before it opens them.
new_task <- function(span, matrices, work) {
  on_disk <- all(vapply(matrices, is_on_disk, NA))
  contents <- list(span = span, work = work, skipped = if (on_disk) 0 else span[1] - 1)
  contents$matrices <- if (on_disk) matrices else list(read_rows(matrices, span_rows(span)))
  seed_packages <- function(part) seeds_of(part, function(seed) attr(class(seed), "package"))
  list(
    first = span[1],
    libraries = c(dirname(getNamespaceInfo("tiltmix", "path")), .libPaths()),
    packages = c("tiltmix", if (on_disk) unlist(lapply(matrices, seed_packages))),
    version = getNamespaceVersion("tiltmix"),
    contents = serialize(contents, NULL, xdr = FALSE)
  )
}

# Runs on a worker that may not have loaded tiltmix, and so uses base R alone. An error returns as
# a value, which reaches the user in its own words.
start_task <- function(task) {
  tryCatch(
    {
      if (!all(task$packages %in% loadedNamespaces())) .libPaths(c(task$libraries, .libPaths()))
      tiltmix <- lapply(task$packages, loadNamespace)[[1]]
      if (getNamespaceVersion(tiltmix) != task$version) {
        stop("it has tiltmix ", getNamespaceVersion(tiltmix), ", not ", task$version, ".")
      }
      tiltmix$run_task(unserialize(task$contents))
    },
    error = function(e) {
      is_ours <- inherits(e, "tiltmix_error")
      list(
        first = task$first, kind = if (is_ours) e$kind else "worker",
        error = paste0(if (!is_ours) "A worker of `BPPARAM` failed: ", conditionMessage(e))
      )
    }
  )
}

# A worker saves its own progress if it can see the checkpoint's folder.
run_task <- function(task) {
  saves <- !is.null(task$work$checkpoint) && file.exists(manifest_path(task$work$checkpoint$folder))
  if (!saves) task$work$checkpoint <- NULL
  list(piece = run_span(task$span, task$matrices, task$work, skipped = task$skipped), saved = saves)
}
