# Works out which samples are controls and which are cases.

control_names <- paste0(
  "^(controls?|ctrls?|ctl|ctr|con|normals?|healthy|hc|unaffected|untreated|unexposed|reference",
  "|ref|baseline|wt|wildtype|placebo|vehicle|mock|sham|benign|no|neg|negative|adjacent",
  "|(healthy|normal)(control|tissue|donor)s?|(adjacent|solidtissue|bloodderived)normal",
  "|non(cancer|tumou?r|case)|nt)$"
)

# TCGA's types of sample, as letters and as the two digits of a barcode.
tcga_tumours <- "^(tp|tr|tb|trbm|tap|tm|tam|thoc|tbm|0[1-9][a-z]?)$"
tcga_normals <- "^(nt|nb|nbc|nebv|nbm|1[0-4][a-z]?)$"

case_names <- "case|tumou?r|cancer|carcinoma|disease|patient|^(affected|treated|exposed|t|yes)$"

# Returns `is_case` (NA for samples that are left out) and the two groups' `labels`.
resolve_groups <- function(group, control, case = NULL) {
  key <- label_key(group)
  key[is.na(group) | is_blank(key)] <- NA
  keys <- unique(key[!is.na(key)])
  labels <- trim_label(group)[match(keys, key)]
  if (length(keys) < 2) refuse_group_count(labels)
  sides <- choose_sides(
    group, labels, named_labels(control, labels, "control"), named_labels(case, labels, "case")
  )
  if (anyNA(key)) inform("Dropped ", count_of(sum(is.na(key)), "sample"), " with a missing group.")
  others <- setdiff(seq_along(keys), unlist(sides))
  if (length(others) > 0) {
    inform(
      "Left out ", count_of(sum(key %in% keys[others]), "sample"), " of other groups: ",
      listing(labels[others]), "."
    )
  }
  list(
    is_case = ifelse(key %in% keys[unlist(sides)], key %in% keys[sides$case], NA),
    labels = vapply(sides, function(side) paste(labels[side], collapse = " + "), "")
  )
}

# The places among `labels` of those that an argument names.
named_labels <- function(given, labels, name) {
  if (is.null(given)) {
    return(NULL)
  }
  usable <- is.atomic(given) && length(given) > 0
  places <- if (usable) match(label_key(given), label_key(labels)) else NA
  if (anyNA(places)) {
    abort(
      "`", name, "` must be one of ", listing(labels, 10), if (length(labels) > 2) ", or several",
      ", not ", describe(if (usable) as.vector(given[is.na(places)]) else given), "."
    )
  }
  unique(places)
}

# Completes the places of the `control` and `case` labels, where that leaves no doubt.
choose_sides <- function(group, labels, control, case) {
  both <- intersect(control, case)
  if (length(both) > 0) abort("`control` and `case` both have ", listing(labels[both]), ".")
  rest <- setdiff(seq_along(labels), c(control, case))
  if (length(c(control, case)) == 0) {
    if (length(labels) > 2) refuse_group_count(labels)
    control <- guess_control(group, labels)
    rest <- rest[-control]
  }
  if (length(rest) == 1) {
    control <- control %or% rest
    case <- case %or% rest
  }
  control <- control %or% intersect(usual_control(labels), rest)
  if (min(length(control), length(case)) == 0) {
    if (length(rest) == 0) abort("Every label of `group` is on one side, so there is no other.")
    refuse_group_count(labels, control, case)
  }
  list(control = control, case = case)
}

refuse_group_count <- function(labels, control = NULL, case = NULL) {
  found <- paste0(
    "`group` must have two values, but has ", format_count(length(labels)),
    if (length(labels) > 0) paste0(": ", listing(labels)), "."
  )
  if (length(labels) < 2) abort_data(found)
  numbers <- parse_cells(labels, ".")$value
  if (!anyNA(numbers) && (length(labels) > 5 || any(numbers != round(numbers)))) {
    abort_data(
      found, " A continuous trait is not a two-group question: test sets of sites against it ",
      "with `hmvd()`, or single sites with limma. If these are labels, choose among them with ",
      "`case` and `control`."
    )
  }
  if (length(control) == 0) control <- setdiff(order(case_likeness(labels)), case)[1]
  if (length(case) == 0) case <- setdiff(order(-case_likeness(labels)), control)
  abort_data(
    found, " Choose the groups to compare, as in `case = ", listing(labels[case[1]]),
    "` and `control = ", listing(labels[control[1]]), "`. Each can be several labels."
  )
}

# The place of the one label that names controls by custom, if there is one.
usual_control <- function(labels) {
  keys <- label_key(labels)
  customs <- list(
    keys %in% c("0", "false"), grepl(control_names, gsub("[ ._-]", "", keys)),
    grepl(tcga_normals, keys) & all(grepl(tcga_normals, keys) | grepl(tcga_tumours, keys)) &
      any(grepl(tcga_tumours, keys))
  )
  which(Find(function(usual) sum(usual) == 1, customs) %or% FALSE)
}

# For hints: below 0 for labels that sound like controls, and above for those like cases.
case_likeness <- function(labels) {
  keys <- label_key(labels)
  like_cases <- grepl(case_names, keys) | grepl(tcga_tumours, keys)
  like_controls <- grepl("normal|control|^non", keys) + seq_along(keys) %in% usual_control(labels)
  like_cases - 2 * like_controls
}

guess_control <- function(group, labels) {
  usual <- usual_control(labels)
  if (length(usual) == 1) {
    return(usual)
  }
  if (!is.factor(group)) {
    abort_data(
      "It is not clear which of ", listing(labels), " in `group` is the control group. ",
      "Name it, as in `control = ", listing(labels[which.min(case_likeness(labels))]), "`."
    )
  }
  first <- which.min(match(label_key(labels), label_key(levels(group))))
  inform(
    "Taking the first level, ", listing(labels[first]), ", as the control group. ",
    "Use `control` to choose."
  )
  first
}

group_note <- function(input, sizes = tabulate(input$is_case + 1, 2)) {
  paste0(c("controls: ", "cases: "), input$labels, " (n = ", sizes, ")", collapse = "; ")
}
