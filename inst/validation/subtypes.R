# find_subtypes() on subtypes planted in real arrays, on published groups, and where there is none.

library(tiltmix)
source(system.file("scripts", "helper-figures.R", package = "tiltmix"))

read_array <- function(name) {
  file <- public_data("arrays", paste0(name, "_beta.tsv.gz"))
  if (is.null(file)) quit()
  list(
    betas = as.matrix(read.delim(file, row.names = 1, check.names = FALSE)),
    samples = read.delim(public_data("arrays", paste0(name, "_samples.tsv")))
  )
}
search <- function(...) suppressWarnings(suppressMessages(find_subtypes(...)))
rows_of <- function(items, row) do.call(rbind, lapply(items, row))

# The Jaccard index of each column of `groups` with the `truth`, where that is known.
overlaps <- function(groups, truth) {
  groups <- groups[!is.na(truth), , drop = FALSE]
  truth <- truth[!is.na(truth)]
  colSums(groups & truth, na.rm = TRUE) / colSums(groups | truth, na.rm = TRUE)
}
as_groups <- function(clusters) outer(clusters, unique(clusters), `==`)
most_variable <- function(x) x[head(order(-apply(x, 1, var, na.rm = TRUE)), 1000), ]
ward_cuts <- function(x) {
  tree <- hclust(dist(t(most_variable(x))), "ward.D2")
  lapply(2:10, function(k) as_groups(cutree(tree, k)))
}

# Every other study is of M-values, and in half of each kind the sites move both ways. With `split`,
# half of the samples first become "tumours" at 70% of the sites.
planted_study <- function(array, replicate, split) {
  columns <- sample(ncol(array$betas), min(100, ncol(array$betas)))
  x <- array$betas[, columns]
  if (replicate %% 2 == 0) x <- qlogis(pmin(pmax(x, 0.001), 0.999))
  mads <- apply(x, 1, mad, na.rm = TRUE)
  signs <- function(count) sample(c(-1, 1), count, replace = TRUE)
  tumours <- which(array$samples$group[columns] == "tumour")
  if (length(tumours) == 0) tumours <- if (split) 51:100 else seq_along(columns)
  if (split) {
    wide <- sample(nrow(x), 0.7 * nrow(x))
    shifts <- mads[wide] * runif(length(wide), 3, 8) * signs(length(wide))
    x[wide, tumours] <- x[wide, tumours] + shifts
  }
  members <- seq_along(columns) %in% sample(tumours, sample(8:15, 1))
  sites <- sample(which(mads > 0), max(30, nrow(x) * runif(1, 0.005, 0.02)))
  directions <- if (replicate %% 4 < 2) 1 else signs(length(sites))
  x[sites, members] <- x[sites, members] + runif(1, 2, 4) * mads[sites] * directions
  fit <- search(x)
  found <- overlaps(fit$members > 0.5, members)
  reported <- fit$sites$site[fit$sites$subtype %in% names(which.max(found))]
  c(
    found = max(found, 0), right = mean(reported %in% names(sites)),
    reported = mean(names(sites) %in% reported),
    ward = max(unlist(lapply(ward_cuts(x), overlaps, members)))
  )
}

set.seed(1)
plain <- c(
  "breast_er_chr1", "down_chr21", "hcc_liver", "tcga_coad_450k", "ra_blood", "hnscc_blood_27k",
  "brca_meth"
)
designs <- data.frame(name = c(plain, "ra_blood", "hnscc_blood_27k"), split = 1:9 > 7)
record_figures(rows_of(seq_len(nrow(designs)), function(design) {
  array <- read_array(designs$name[design])
  split <- designs$split[design]
  studies <- as.data.frame(rows_of(seq_len(scaled(20)), function(i) planted_study(array, i, split)))
  found <- studies[studies$found >= 0.9, ]
  data.frame(
    array = paste0(designs$name[design], if (split) ", split in two"), studies = nrow(studies),
    found = nrow(found), "found by Ward" = sum(studies$ward >= 0.9),
    "sites right" = mean(found$right), "sites reported" = mean(found$reported), check.names = FALSE
  )
}), "subtypes-planted", "validation")

# As its vignette runs it, but with Ward's linkage: the default, average linkage, does far worse.
consensus_cuts <- function(x) {
  x <- most_variable(x)
  x <- x - apply(x, 1, median, na.rm = TRUE)
  pdf(NULL)
  on.exit(dev.off())
  fits <- suppressMessages(ConsensusClusterPlus::ConsensusClusterPlus(
    replace(x, is.na(x), 0), maxK = 10, reps = 50, seed = 1, innerLinkage = "ward.D2",
    finalLinkage = "ward.D2"
  ))
  lapply(fits[-1], function(fit) as_groups(fit$consensusClass))
}

published <- c(
  medullo50 = "subtype", brca_meth = "subtype", breast_er_chr1 = "group", luad_cimp = "subtype",
  hcc_liver = "group", tcga_coad_450k = "group", down_chr21 = "group", glioma_chr9 = "group"
)
mean_overlap <- function(groups, labels) {
  best <- function(label) max(overlaps(groups, labels == label), 0)
  mean(vapply(unique(na.omit(labels)), best, 0))
}
at_best_k <- function(cuts, labels) max(vapply(cuts, mean_overlap, 0, labels))

record_figures(rows_of(names(published), function(name) {
  array <- read_array(name)
  labels <- array$samples[[published[[name]]]]
  members <- search(array$betas)$members > 0.5
  data.frame(
    array = name, groups = length(unique(na.omit(labels))), subtypes = ncol(members),
    "find_subtypes()" = mean_overlap(members, labels),
    Ward = at_best_k(ward_cuts(array$betas), labels),
    ConsensusClusterPlus = at_best_k(consensus_cuts(array$betas), labels), check.names = FALSE
  )
}), "subtypes-published", "validation")

set.seed(3)
record_figures(rows_of(head(names(published), 6), function(name) {
  array <- read_array(name)
  gains <- replicate(scaled(5), {
    columns <- sample(ncol(array$betas), min(0.85 * ncol(array$betas), 100))
    x <- array$betas[sample(nrow(array$betas), min(nrow(array$betas), 2000)), columns]
    labels <- array$samples[[published[[name]]]][columns]
    mean_overlap(search(x)$members > 0.5, labels) - at_best_k(ward_cuts(x), labels)
  })
  data.frame(
    array = name, studies = length(gains), "mean gain" = mean(gains),
    "within 0.05 or better" = sum(gains >= -0.05), check.names = FALSE
  )
}), "subtypes-parts", "validation")

set.seed(2)
null_row <- function(data, draw, studies = scaled(25)) {
  separations <- replicate(studies, max(search(draw())$subtypes$separation, 0))
  data.frame(
    data, studies, "any subtype" = sum(separations > 0), "a clear one" = sum(separations >= 4),
    check.names = FALSE
  )
}
shuffled <- rows_of(c("medullo50", "breast_er_chr1", "hcc_liver", "glioma_chr9"), function(name) {
  x <- head(read_array(name)$betas, 2000)
  x <- x[, seq_len(min(ncol(x), 100))]
  null_row(paste0(name, ", each site shuffled"), function() t(apply(x, 1, sample)))
})
noise <- function(rows, columns) matrix(rnorm(rows * columns), rows)
gradients <- rows_of(c(1, 5), function(count) {
  draw <- function() noise(1000, 100) + noise(1000, count) %*% noise(count, 100)
  null_row(paste("simulated, normal gradients:", count), draw)
})
record_figures(rbind(shuffled, gradients), "subtypes-null", "validation")

set.seed(4)
liver <- read_array("hcc_liver")$betas[1:300, ]
tables <- replicate(scaled(100), simplify = FALSE, {
  as.data.frame(search(liver, group = sample(rep(0:1, 62))))
})
p_values <- unlist(lapply(tables, `[[`, "p_value"))
record_figures(data.frame(
  studies = length(tables), subtypes = length(p_values), "p below 0.05" = mean(p_values <= 0.05),
  "p below 0.01" = mean(p_values <= 0.01),
  "any discovery" = mean(vapply(tables, function(table) any(table$p_adjusted <= 0.05), NA)),
  check.names = FALSE
), "subtypes-size", "validation")
