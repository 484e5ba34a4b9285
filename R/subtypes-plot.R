#' @rdname find_subtypes
#' @param subtypes,n The subtypes to draw, by name or number, and the most sites of each. By
#'   default the first six.
#' @param by Columns of the sample table, or variables, to show above the heatmap with the group.
#'   By default up to three that go with the subtypes.
#' @param values Whether to draw the values themselves, and not their standard scores.
#' @export
plot.tiltmix_subtypes <- function(x, ..., subtypes = NULL, by = NULL, data = NULL, n = 25,
                                  values = FALSE) {
  labels <- drawn_subtypes(subtypes, colnames(x$members))
  n <- check_number(n, min = 1, max = shown_sites, whole = TRUE)
  rows <- drawn_sites(x, labels, n)
  columns <- sample_blocks(x$members[, labels, drop = FALSE], x$group)
  cells <- rows$values[, columns$order, drop = FALSE]
  if (check_flag(values)) {
    scale <- value_scale(cells)
  } else {
    cells[] <- t(scale(t(cells)))
    scale <- signed_scale(2.5, "Score")
  }
  tracks <- sample_tracks(drawn_variables(x, labels, by, data)[columns$order, , drop = FALSE])
  settings <- utils::modifyList(list(main = "Subtypes"), list(...))
  do.call(draw_heatmap, c(list(cells, scale, list(columns$block, rows$block), tracks), settings))
  invisible(cells)
}

drawn_subtypes <- function(wanted, labels) {
  if (length(labels) == 0) abort_data("No subtype was found, so there is nothing to draw.")
  if (is.null(wanted)) {
    return(utils::head(labels, 6))
  }
  places <- match(wanted, if (is.numeric(wanted)) seq_along(labels) else labels)
  if (length(places) == 0 || anyNA(places)) {
    abort("`subtypes` must be among ", listing(labels, Inf), ", not ", describe(wanted), ".")
  }
  labels[unique(places)]
}

# Each subtype's strongest sites, those that rise first. The two sides of a split share theirs.
drawn_sites <- function(x, labels, n) {
  parts <- lapply(labels, function(label) {
    values <- utils::head(x$shown[[label]], n)
    sites <- x$sites[utils::head(which(x$sites$subtype == label), nrow(values)), ]
    dimnames(values) <- list(sites$site, rownames(x$members))
    values[order(sites$change < 0), , drop = FALSE]
  })
  sets <- lapply(parts, function(values) sort(rownames(values)))
  first <- match(sets, sets)
  parts <- parts[unique(first)]
  titles <- unname(vapply(split(labels, first), toString, ""))
  list(values = do.call(rbind, parts), block = rep(titles, vapply(parts, nrow, 0L)))
}

# A sample stands in the block of the smallest subtype that has it, and related blocks side by side.
sample_blocks <- function(members, group) {
  is_member <- !is.na(members) & members > 0.5
  by_size <- order(colSums(is_member))
  smallest <- apply(is_member[, by_size, drop = FALSE], 1, match, x = TRUE)
  block <- ifelse(is.na(smallest), "none", colnames(members)[by_size][smallest])
  larger_first <- lapply(rev(by_size), function(subtype) !is_member[, subtype])
  of_block <- lapply(larger_first, function(outside) stats::ave(outside, block, FUN = mean) > 0.5)
  keys <- c(of_block, list(block == "none", block), larger_first, if (!is.null(group)) list(group))
  places <- do.call(order, keys)
  list(order = places, block = block[places])
}

drawn_variables <- function(x, labels, by, data) {
  if (is.null(by) && is.null(data)) {
    links <- x$associations[x$associations$subtype %in% labels, ]
    by <- utils::head(intersect(links$column[order(links$p_value)], names(x$samples)), 3)
  }
  samples <- list(
    sample_names = rownames(x$members), n_samples = nrow(x$members), samples = x$samples
  )
  variables <- track_variables(if (length(by) > 0) by, data, samples)
  if (!is.null(x$group)) variables <- cbind(group = x$group, variables[names(variables) != "group"])
  variables
}
