# The analysis behind tools/demo.sh, which passes its options as NAME=VALUE.

options(warn = 1)

parse_settings <- function(arguments) {
  # Labels are compared with the files' UTF-8, whatever the locale.
  values <- sub("^[^=]*=", "", arguments, useBytes = TRUE)
  names(values) <- sub("=.*", "", arguments, useBytes = TRUE)
  is_label <- !names(values) %in% c("betas", "samples", "output") & validUTF8(values)
  if (any(is_label)) Encoding(values[is_label]) <- "UTF-8"
  utils::modifyList(list(output = "demo-output", test = "plemt"), as.list(values))
}

read_study <- function(settings) {
  if (is.null(settings$betas)) {
    message("Simulating 20,000 sites; at 5% of them, 30% of the cases are affected.")
    set.seed(1)
    return(tiltmix::simulate_methylation(20000))
  }
  read <- function(reader, file) {
    reader(file, decimal = settings$decimal, encoding = settings$encoding)
  }
  samples <- read(tiltmix::read_samples, settings$samples)
  list(betas = read(tiltmix::read_betas, settings$betas), samples = samples)
}

# Headings count as the same in any letter case, and with or without spaces and underscores.
find_columns <- function(wanted, samples) {
  key <- function(heading) gsub("[ ._]", "", tolower(heading))
  loosely <- names(samples)[match(key(wanted), key(names(samples)))]
  ifelse(wanted %in% names(samples), wanted, loosely)
}

named_columns <- function(wanted, samples, option) {
  if (is.null(wanted)) {
    return(NULL)
  }
  if (!wanted %in% names(samples)) wanted <- trimws(strsplit(wanted, ",", fixed = TRUE)[[1]])
  found <- find_columns(wanted, samples)
  if (anyNA(found)) {
    stop(
      option, " names \"", wanted[is.na(found)][1], "\", but the sample sheet's columns are ",
      toString(names(samples)), "."
    )
  }
  found
}

# A label may itself hold a comma.
named_labels <- function(wanted, labels) {
  if (is.null(wanted) || tolower(wanted) %in% tolower(trimws(labels))) {
    return(wanted)
  }
  strsplit(wanted, ",", fixed = TRUE)[[1]]
}

group_column <- function(wanted, samples) {
  if (!is.null(wanted)) {
    return(named_columns(wanted, samples, "--group"))
  }
  usual <- c("group", "sample group", "status", "disease state", "disease status", "condition")
  found <- stats::na.omit(find_columns(usual, samples))
  if (length(found) == 0) {
    stop("Name the column of groups with --group. The sheet has ", toString(names(samples)), ".")
  }
  message("Taking the groups from the column \"", found[1], "\". Use --group to choose.")
  found[1]
}

# A spreadsheet would run text that starts like a formula, and turn names such as MARCH1, 1-2 or
# 007 into dates and numbers. A leading apostrophe keeps them as text.
spreadsheet_text <- function(text) {
  months <- "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
  risky <- paste0(
    "^[\\s=+@#'-]|^[$(]?[0-9.,][0-9.,:/ %)e+-]*([ap]m?)?$|^(true|false)$|",
    "^([0-9]+[ /-]?)?(", months, ")(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[ /-]?[0-9]*$"
  )
  text <- paste0(ifelse(grepl(risky, text, ignore.case = TRUE, perl = TRUE), "'", ""), text)
  quoted <- paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\"")
  ifelse(grepl("[\t\r\n\",;]", text), quoted, text)
}

write_results <- function(results, path) {
  table <- cbind(site = rownames(results), as.data.frame(results))
  columns <- lapply(table, function(column) {
    if (is.character(column)) spreadsheet_text(column) else sprintf("%.7g", as.double(column))
  })
  lines <- c(paste(names(table), collapse = "\t"), do.call(paste, c(unname(columns), sep = "\t")))
  writeLines(enc2utf8(lines), path, useBytes = TRUE)
}

save_plot <- function(path, width, draw) {
  # png() reads a % in a path as the place of a page number.
  path <- gsub("%", "%%", path, fixed = TRUE)
  grDevices::png(path, width = width, height = 5, units = "in", res = 130)
  on.exit(grDevices::dev.off())
  force(draw)
}

chosen_test <- function(name) {
  if (name != "plemt") {
    return(tiltmix::subset_test)
  }
  function(...) tiltmix::plemt(..., p_method = "pooled", adjust = "joint")
}

run_demo <- function(settings) {
  dir.create(settings$output, showWarnings = FALSE, recursive = TRUE)
  if (file.access(settings$output, 2) != 0 || !dir.exists(settings$output)) {
    stop("Cannot write to the folder ", settings$output, ". Choose another with --output.")
  }
  study <- read_study(settings)
  group <- group_column(settings$group, study$samples)
  test <- function(values, ...) {
    chosen_test(settings$test)(
      values, group = group, data = study$samples,
      control = named_labels(settings$control, study$samples[[group[1]]]),
      case = named_labels(settings$case, study$samples[[group[1]]]),
      covariates = named_columns(settings$covariates, study$samples, "--covariates"),
      strata = named_columns(settings$strata, study$samples, "--strata"), ...
    )
  }
  started <- proc.time()
  results <- test(study$betas, progress = isatty(stderr()))
  seconds <- (proc.time() - started)[["elapsed"]]
  print(summary(results))
  cat(sprintf("Tested in %.2f seconds.\n", seconds))

  files <- c("results.tsv", "overview.png", "top-site.png", "top-subset.png", "affected-cases.png")
  paths <- file.path(settings$output, files)
  unlink(paths, expand = FALSE)
  write_results(results, paths[1])
  best <- order(results$p_value, -results$statistic, na.last = NA)
  if (length(best) == 0) stop("No site could be tested; see the column status in ", paths[1], ".")
  plot_site <- function(row) {
    site <- suppressMessages(suppressWarnings(test(study$betas[row, ])))
    sign <- if (isTRUE(results$p_at_floor[row])) ", p < " else ", p = "
    plot(site, main = paste0(rownames(results)[row], sign, signif(results$p_value[row], 2)))
  }
  save_plot(paths[2], 10, plot(results))
  save_plot(paths[3], 6, plot_site(best[1]))
  # The best discovery at which only a minority of the cases seems to be affected.
  subsets <- intersect(best, which(results$p_adjusted <= 0.05 & results$share < 0.5))
  if (length(subsets) > 0) save_plot(paths[4], 6, plot_site(subsets[1]))
  if (any(results$p_adjusted <= 0.05, na.rm = TRUE)) {
    save_plot(paths[5], 10, tiltmix::plot_affected(results, study$betas, n = 40))
  }
  cat("Wrote ", toString(paths[file.exists(paths)]), "\n", sep = "")
}

# The package's messages name its arguments; here they are options.
as_options <- function(text) {
  text <- gsub("`(case|control|decimal|encoding) = (\"[^\"]*\")`", "--\\1 \\2", text)
  text <- gsub("`(group|case|control|covariates|strata|decimal|encoding)`", "--\\1", text)
  gsub("`file`, ", "", gsub("`data`", "the sample sheet", text))
}

if (sys.nframe() == 0) {
  tryCatch(run_demo(parse_settings(commandArgs(TRUE))), error = function(e) {
    message("tiltmix: ", as_options(conditionMessage(e)))
    quit(status = 1)
  })
}
