# Checks that calls between the files of R/ go downwards only, and never in a circle.
# tools/lint.R runs this check too. It needs no installed package.

# From the bottom up, by the start of a file's name. Prefixes on one level may not call each other.
layers <- list(
  "utils", "read", "input", "run", "result", "two-sample",
  c("plemt", "subset", "emtest", "elrt", "hmvd", "msc", "bssim", "simulate", "subtypes"),
  c("compare", "power"),
  c("robust-etm", "tiltmix")
)

# One row for each object that a file defines, with the names that it uses.
definitions_in <- function(file) {
  is_assignment <- function(code) is.call(code) && identical(code[[1]], quote(`<-`))
  lapply(Filter(is_assignment, as.list(parse(file, encoding = "UTF-8"))), function(code) {
    uses <- codetools::findGlobals(as.function(list(code[[3]])))
    list(file = basename(file), name = as.character(code[[2]]), uses = uses)
  })
}

calls_between <- function(definitions) {
  homes <- vapply(definitions, `[[`, "", "file")
  names(homes) <- vapply(definitions, `[[`, "", "name")
  calls <- lapply(definitions, function(definition) {
    used <- intersect(definition$uses, names(homes)[homes != definition$file])
    data.frame(from = rep(definition$file, length(used)), to = unname(homes[used]), name = used)
  })
  unique(do.call(rbind, calls))
}

# Whether each call is part of a circle: whether its target leads back to its source.
is_in_circle <- function(calls, files) {
  reaches <- table(factor(calls$from, files), factor(calls$to, files)) > 0
  for (via in files) reaches <- reaches | outer(reaches[, via], reaches[via, ], `&`)
  reaches[cbind(calls$to, calls$from)]
}

layer_findings <- function(folder = "R") {
  files <- list.files(folder, "\\.R$")
  prefixes <- unlist(layers)
  prefix_of <- function(file) prefixes[startsWith(sub("\\.R$", "-", file), paste0(prefixes, "-"))]
  prefix <- vapply(files, function(file) prefix_of(file)[1], "")
  level <- stats::setNames(rep(seq_along(layers), lengths(layers))[match(prefix, prefixes)], files)
  definitions <- do.call(c, lapply(file.path(folder, files), definitions_in))
  defined <- vapply(definitions, `[[`, "", "name")
  calls <- calls_between(definitions)
  upwards <- prefix[calls$from] != prefix[calls$to] & level[calls$from] <= level[calls$to]
  uses <- sprintf("%s uses `%s` of %s", calls$from, calls$name, calls$to)
  # An upward call closes many circles, which would hide it.
  circular <- !any(upwards, na.rm = TRUE) & is_in_circle(calls, files)
  c(
    sprintf("%s has no layer's prefix.", files[is.na(prefix)]),
    sprintf("`%s` is defined twice.", defined[duplicated(defined)]),
    sprintf("%s, which is not in a lower layer.", uses[which(upwards)]),
    sprintf("%s, which leads back to it.", uses[circular])
  )
}

if (sys.nframe() == 0) {
  findings <- layer_findings()
  writeLines(findings)
  quit(status = as.integer(length(findings) > 0))
}
