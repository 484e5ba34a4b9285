# Simulated studies that cross kinds of values with designs, for the tests, the validation and the
# benchmarks. Nuisance variables act on the log odds, with a random strength at each site.

# A variable with the same share of ones in every study: `shares` among controls and among cases.
with_shares <- function(is_case, shares) {
  place <- stats::ave(stats::runif(length(is_case)), is_case, FUN = function(u) rank(u) / length(u))
  as.numeric(place <= shares[1 + is_case])
}

# Each gives the tests' `strata` and `covariates`, or NULL if the group sizes do not allow it.
crossing_designs <- list(
  plain = function(is_case) list(),
  pairs = function(is_case) {
    if (mean(is_case) == 0.5) list(strata = stats::ave(is_case + 0, is_case, FUN = seq_along))
  },
  batches = function(is_case) {
    list(strata = with_shares(is_case, c(0.5, 0.5)) + 2 * with_shares(is_case, c(0.3, 0.6)))
  },
  sex = function(is_case) list(covariates = data.frame(sex = with_shares(is_case, c(0.5, 0.5)))),
  "confounded sex" = function(is_case) {
    list(covariates = data.frame(sex = with_shares(is_case, c(0.3, 0.7))))
  },
  "confounded age" = function(is_case) {
    list(covariates = data.frame(age = stats::rnorm(length(is_case), 60 + 8 * is_case, 8)))
  },
  "three centres" = function(is_case) {
    centre <- with_shares(is_case, c(0.3, 0.6)) + with_shares(is_case, c(0.4, 0.6))
    list(covariates = data.frame(centre = factor(centre)))
  },
  "batches, sex and age" = function(is_case) {
    of <- function(name) crossing_designs[[name]](is_case)
    c(of("batches"), list(covariates = cbind(of("sex")[[1]], of("confounded age")[[1]])))
  }
)

floored <- function(levels, share) {
  sorted <- matrix(levels[order(row(levels), levels)], ncol(levels))
  pmax(levels - sorted[round(share * ncol(levels)), ], 0)
}

sequenced <- function(levels, depths) {
  coverage <- matrix(stats::rnbinom(length(levels), 5, mu = depths[col(levels)]), nrow(levels))
  methylated <- matrix(stats::rbinom(length(levels), coverage, levels), nrow(levels))
  list(x = methylated, coverage = coverage)
}

# Each turns methylation levels into the tests' `x`, and perhaps `coverage`.
crossing_kinds <- list(
  betas = function(levels, is_case) list(x = levels),
  rounded = function(levels, is_case) list(x = round(levels, 2)),
  "10% zeros" = function(levels, is_case) list(x = floored(levels, 0.1)),
  "60% zeros" = function(levels, is_case) list(x = floored(levels, 0.6)),
  calls = function(levels, is_case) list(x = sign(floored(levels, 0.8))),
  counts = function(levels, is_case) sequenced(levels, rep(20, length(is_case))),
  "uneven depth" = function(levels, is_case) sequenced(levels, ifelse(is_case, 10, 30))
)

crossing_tests <- list(
  "subset_test" = function(..., min_p) tiltmix::subset_test(...),
  "plemt, joint" = function(...) tiltmix::plemt(..., p_method = "pooled", adjust = "joint"),
  "plemt, default" = function(...) tiltmix::plemt(..., p_method = "pooled"),
  "emtest_ls, ranks" = function(...) {
    tiltmix::emtest_ls(..., p_method = "pooled", adjust = "joint", transform = "rank")
  },
  "moderated" = function(..., min_p) tiltmix::subset_test(..., moderated = TRUE)
)

# The columns of a linear model for the nuisance variables of a design.
nuisance_columns <- function(design) {
  variables <- c(design$covariates, if (!is.null(design$strata)) list(set = factor(design$strata)))
  if (length(variables) > 0) stats::model.matrix(~., as.data.frame(variables))[, -1, drop = FALSE]
}

# The arguments of a test, or NULL. `shift` moves the cases by so many standard errors of a mean
# difference, towards a level of one half, and is recycled over the sites. With a `region` of
# several sites, each run of so many is correlated and is one of the `sets`.
crossing_study <- function(kind, design, sizes, sites, missing = 0, shift = 0, region = 1) {
  is_case <- rep(c(FALSE, TRUE), sizes)
  design <- crossing_designs[[design]](is_case)
  if (is.null(design)) {
    return(NULL)
  }
  centre <- stats::rnorm(sites, 0, 2)
  scores <- matrix(stats::rt(sites * sum(sizes), 8) / sqrt(8 / 6), sites) -
    outer(rep_len(shift, sites) * sqrt(sum(1 / sizes)) * sign(centre), is_case)
  nuisance <- nuisance_columns(design)
  if (!is.null(nuisance)) {
    slopes <- matrix(stats::rnorm(sites * ncol(nuisance), 0, 0.7 / sqrt(ncol(nuisance))), sites)
    scores <- scores + tcrossprod(slopes, scale(nuisance))
  }
  if (region > 1) {
    design$sets <- (seq_len(sites) - 1) %/% region
    scores <- 0.6 * scores + 0.8 * scores[match(design$sets, design$sets), ]
  }
  levels <- stats::plogis(centre + stats::runif(sites, 0.15, 0.5) * scores)
  study <- crossing_kinds[[kind]](levels, is_case)
  study$x[stats::runif(length(levels)) < missing] <- NA
  c(study, list(group = is_case), design)
}

crossing_result <- function(test, study, ...) {
  suppressMessages(suppressWarnings(do.call(crossing_tests[[test]], c(study, list(...)))))
}

# limma gets M-values, or ratios of counts weighted by their depth.
limma_arguments <- function(study, nuisance = nuisance_columns(study)) {
  design <- cbind(1, study$group, nuisance)
  if (is.null(study$coverage)) {
    list(stats::qlogis(pmin(pmax(study$x, 0.005), 0.995)), design)
  } else {
    list(study$x / study$coverage, design, weights = study$coverage)
  }
}

crossing_limma <- function(study, arguments = limma_arguments(study)) {
  limma::eBayes(do.call(limma::lmFit, arguments))$p.value[, 2]
}
