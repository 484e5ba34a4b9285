# Checks of single arguments. Each returns the value in the form that the code after it needs.

# Call as check_dots(...) first thing in a function whose `...` only forces naming. `.advice`
# says what to do about names that a user may bring from another function.
check_dots <- function(..., .advice = NULL) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- setdiff(...names(), c("", NA))
  if (length(given) == 0) {
    abort("There is an unnamed argument too many. Arguments after `...` must be named.")
  }
  if (given[1] %in% names(.advice)) {
    abort("Unknown argument `", given[1], "`. ", .advice[[given[1]]])
  }
  known <- setdiff(names(formals(sys.function(sys.parent()))), "...")
  distance <- drop(utils::adist(given[1], known, ignore.case = TRUE))
  distance[startsWith(known, given[1])] <- 0
  close <- min(distance) <= min(2, nchar(given[1]) / 2)
  abort(
    "Unknown argument `", given[1], "`.",
    if (close) paste0(" Did you mean `", known[which.min(distance)], "`?")
  )
}

# Call with the arguments that have no default. `hint` is a sentence on what to give.
check_given <- function(..., hint = NULL) {
  for (name in as.character(substitute(list(...)))[-1]) {
    if (eval(call("missing", as.name(name)), parent.frame())) {
      abort("`", name, "` is missing.", if (!is.null(hint)) " ", hint)
    }
  }
}

# Like match.arg(): the whole vector of choices means the first.
check_choice <- function(value, choices, name = deparse(substitute(value))) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  position <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(position)) {
    abort("`", name, "` must be one of ", listing(choices, Inf), ", not ", describe(value), ".")
  }
  choices[position]
}

check_flag <- function(value, name = deparse(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort("`", name, "` must be TRUE or FALSE, not ", describe(value), ".")
  }
  isTRUE(value)
}

# Finite numbers within bounds: `min` and `max` are allowed, `above` and `below` are not.
check_number <- function(value, min = -Inf, max = Inf, above = -Inf, below = Inf, whole = FALSE,
                         several = FALSE, name = deparse(substitute(value))) {
  valid <- is.numeric(value) && (length(value) == 1 || several && length(value) > 1) &&
    all(is.finite(value), value >= min, value <= max, value > above, value < below) &&
    all(!whole | value == round(value))
  if (!valid) {
    bounds <- c("at least" = min, "above" = above, "at most" = max, "below" = below)
    bounds <- bounds[is.finite(bounds)]
    kind <- sprintf(c("a %snumber", "%snumbers")[several + 1], c("", "whole ")[whole + 1])
    limits <- paste(names(bounds), bounds, collapse = " and ")
    abort(
      "`", name, "` must be ", paste(c(kind, limits[nzchar(limits)]), collapse = ", "),
      ", not ", describe(value), "."
    )
  }
  as.double(value)
}

check_threads <- function(threads) {
  as.integer(check_number(threads, min = 1, max = 1024, whole = TRUE))
}

check_progress <- function(progress) {
  if (!is.null(progress)) check_flag(progress)
}

# The starting values of an EM test.
check_lambda_grid <- function(lambda) {
  lambda <- check_number(lambda, above = 0, max = 1, several = TRUE)
  if (!1 %in% lambda) {
    abort("`lambda` must include 1, on which the chi-squared law rests. Try `c(lambda, 1)`.")
  }
  sort(unique(lambda))
}

# Whether text is meant as a path, and not as a column's name. The file need not exist.
is_path <- function(x) {
  ending <- "[.](txt|[ct]sv|b?gz|bed|gtf|gff3?|loc|setid|setlist|pheno?|covar?|eigenvec)$"
  is.character(x) && length(x) == 1 && !is.na(x) &&
    (utils::file_test("-f", x) || grepl(ending, x, ignore.case = TRUE))
}

check_path <- function(path, name) {
  if (!utils::file_test("-f", path)) {
    abort_file("`", name, "` is taken as the path of a file, but there is no ", listing(path), ".")
  }
}
