# Who carries the findings: each case's burden, and a warning if a few cases carry most of them.

burden_fdr <- 0.05

# Adds the burden to a table of the `input`, in a second pass over its discoveries.
with_burden <- function(table, input, how) {
  about <- attr(table, "about")
  found <- which(table$p_adjusted <= burden_fdr)
  # A hundredth of the rows keeps this pass short, and a thousand give the burden to within 0.03.
  most <- min(max(1000, nrow(table) %/% 100), 4000, max(copied_values %/% about$n_samples, 200))
  chosen <- found
  if (length(found) > most) {
    chosen <- found[order(table$mean_diff[found], table$statistic[found])]
    chosen <- sort(chosen[even_steps(length(found), most)])
  }
  fits <- if (is.null(about$sets)) {
    describe_rows(input$matrices, chosen, about$design, how$threads)
  } else {
    describe_sets(stored_sets(table, chosen, input), input$matrices, about$design, how$threads)
  }
  columns <- about$design$columns[about$design$is_case == 1]
  signed <- matrix(fits$signed, length(chosen), length(columns))[, order(columns), drop = FALSE]
  cases <- burdens_of(signed)
  cases$carrier <- find_carriers(abs(signed) > 0.5, cases$burden)
  rownames(cases) <- make.unique(case_labels(input))
  attr(table, "about")[c("cases", "cases_note")] <- list(cases, burden_note(cases))
  if (any(cases$carrier)) warn_of_carriers(cases, length(found))
  table
}

burdens_of <- function(signed) {
  seen <- unname(colSums(!is.na(signed)))
  seen[seen == 0] <- NA
  up <- unname(colSums(signed > 0.5, na.rm = TRUE))
  down <- unname(colSums(signed < -0.5, na.rm = TRUE))
  data.frame(burden = (up + down) / seen, carrier = FALSE, up = up / seen, down = down / seen)
}

# At most `most` of 1:n, evenly spread.
even_steps <- function(n, most) ceiling((seq_len(min(n, most)) - 0.5) * max(n / most, 1))

# The cases' sample names, or else their columns.
case_labels <- function(input) {
  columns <- which(input$is_case)
  given <- input$sample_names[columns] %or% rep(NA, length(columns))
  in_y <- length(input$matrices) - length(input$reads) == 2
  numbers <- if (in_y) seq_along(columns) else columns
  ifelse(is_blank(given), paste("column", numbers), given)
}

# Carriers are affected far more often than the median case, beyond chance, and at most discoveries
# they are most of the cases affected. On real tumour arrays no burden reaches twice the median.
find_carriers <- function(affected, burden) {
  usual <- stats::median(burden, na.rm = TRUE)
  times <- colSums(affected, na.rm = TRUE)
  chance <- stats::pbinom(
    times - 1, colSums(!is.na(affected)), mean(burden, na.rm = TRUE), lower.tail = FALSE
  )
  least <- max(3 * usual, usual + 0.15, burden / 2, 0, na.rm = TRUE)
  stands_out <- (burden >= least) %in% TRUE
  theirs <- rowSums(affected[, stands_out, drop = FALSE], na.rm = TRUE)
  carried <- theirs > 0 & 2 * theirs >= rowSums(affected, na.rm = TRUE)
  is_few <- mean(stands_out) <= 1 / 3
  is_beyond_chance <- min(chance[stands_out], 1) * length(burden) < 1e-4
  stands_out & is_few & is_beyond_chance & isTRUE(mean(carried) > 0.5)
}

percent <- function(share) paste0(round(100 * share), "%")

burden_note <- function(cases) {
  if (all(is.na(cases$burden))) {
    return(character())
  }
  paste0(
    "Burden of a case: median ", percent(stats::median(cases$burden, na.rm = TRUE)), ", highest ",
    percent(max(cases$burden, na.rm = TRUE)),
    if (any(cases$carrier)) {
      paste0("; ", count_of(sum(cases$carrier), "case carries", "cases carry"), " most discoveries")
    } else {
      " of the discoveries"
    }
  )
}

warn_of_carriers <- function(cases, discoveries) {
  carriers <- cases[cases$carrier, ]
  carriers <- carriers[order(-carriers$burden), ]
  warn(
    "Most of the ", format_count(discoveries), " discoveries come from ", nrow(carriers),
    " of the ", count_of(nrow(cases), "case"), ": ", listing(rownames(carriers), 25),
    ". They are affected at ", percent(mean(carriers$burden)), " of the discoveries, and the ",
    "median case at ", percent(stats::median(cases$burden, na.rm = TRUE)), ". They may be a ",
    "subtype, or failed samples. Look at `plot_affected()` and `find_subtypes()`, and ",
    "check their quality control and batch. To rerun without them, set their `group` to NA.",
    kind = "carriers", fields = list(samples = rownames(carriers))
  )
}
