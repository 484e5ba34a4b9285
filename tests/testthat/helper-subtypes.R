# Noise with a shared gradient, in which `members` are moved by `shift` at `sites`.
subtype_cohort <- function(sites = 1:30, members = 1:10, shift = 3, size = c(600, 60), seed = 1) {
  withr::local_seed(seed)
  values <- matrix(stats::rnorm(prod(size)), size[1], dimnames = list(
    sprintf("cg%05d", seq_len(size[1])), sprintf("p%03d", seq_len(size[2]))
  ))
  gradient <- sample(stats::qnorm(stats::ppoints(size[2])))
  values <- values + outer(sin(seq_len(size[1])), gradient) / 2
  moved(values, sites, members, shift)
}

moved <- function(values, sites, members, shift) {
  values[sites, members] <- values[sites, members] + shift
  values
}

# The columns of each subtype's members.
member_sets <- function(members) {
  lapply(seq_len(ncol(members)), function(subtype) unname(which(members[, subtype] > 0.5)))
}

# For each of the `truths`, the best Jaccard index of a subtype with it.
best_overlaps <- function(members, truths) {
  jaccard <- function(a, b) length(intersect(a, b)) / length(union(a, b))
  vapply(truths, function(truth) max(0, vapply(member_sets(members), jaccard, 0, truth)), 0)
}
