# Spaces in `lines` become tabs, and tildes spaces.
read_rows_of <- function(lines, ..., ending = "\n", last = ending) {
  file <- tempfile("100%s")
  on.exit(unlink(file))
  writeBin(charToRaw(paste0(paste(chartr(" ~", "\t ", lines), collapse = ending), last)), file)
  read_counts(file, ...)
}

as_text <- function(counts) do.call(paste, counts)

modkit_row <- function(start, code, strand, modified, canonical, other) {
  valid <- modified + canonical + other
  paste(
    "c", start, start + 1, code, valid, strand, start, start + 1, "255,0,0", valid,
    round(100 * modified / valid, 2), modified, canonical, other, 0, 0, 0, 0
  )
}
