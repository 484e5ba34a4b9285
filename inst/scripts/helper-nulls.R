# Simulated studies, drawn at random, in which no site differs between the groups given the design.
# A study is fixed by its number: group sizes, up to three parts of a design, a shape of site, how
# strongly the design moves the sites, and gaps.

# Each part is a column of the sample sheet. `lean` is how far it goes with the group, from 0 to 1.
null_parts <- list(
  sex = function(g, lean) factor(stats::runif(length(g)) < 0.5 + (g - 0.5) * 0.7 * lean),
  centre = function(g, lean) cut(rank(stats::rnorm(length(g), 2 * lean * g)), 4),
  chip = function(g, lean) factor(ceiling(rank(stats::rnorm(length(g), 2 * lean * g)) / 8)),
  patient = function(g, lean) {
    within <- stats::ave(g, g, FUN = seq_along)
    factor(ifelse(within <= min(table(g)) * (1 - lean / 2), within, -seq_along(g)))
  },
  age = function(g, lean) stats::rnorm(length(g), 2 * lean * g),
  dose = function(g, lean) {
    stats::rexp(length(g))^2 * (stats::runif(length(g)) < 0.5 + (g - 0.5) * 0.8 * lean)
  },
  cells = function(g, lean) matrix(stats::rnorm(6 * length(g), 0.7 * lean * g), ncol = 6)
)

# Each shape makes the tests' `x`, and perhaps `coverage`, from noise and the design's `pull`.
null_shapes <- local({
  level <- stats::plogis
  alleles <- function(copies, log_odds) stats::rbinom(length(log_odds), copies, level(log_odds))
  list(
    plain = function(noise, pull) list(x = level(0.4 * (noise + pull))),
    near_zero = function(noise, pull) list(x = level(0.6 * (noise + pull) - 3)),
    rounded = function(noise, pull) list(x = round(level(0.3 * (noise + pull) - 2.5), 2)),
    zeros = function(noise, pull) list(x = pmax(level(0.4 * (noise + pull)) - 0.52, 0)),
    calls = function(noise, pull) list(x = ((noise + pull) > 0.8) / 2),
    wider = function(noise, pull) list(x = level(pull + 0.3 * noise * exp(0.25 * pull))),
    genotype = function(noise, pull) list(x = level(3 * alleles(2, pull - 0.7) - 3 + 0.2 * noise)),
    silenced = function(noise, pull) list(x = level(3 * alleles(1, pull - 2) - 3 + 0.3 * noise)),
    x_linked = function(noise, pull) list(x = level(3 * (pull > 0) - 3 + 0.4 * noise)),
    counts = function(noise, pull) {
      coverage <- array(stats::rnbinom(length(noise), 5, mu = 20), dim(noise))
      reads <- stats::rbinom(length(noise), coverage, level(0.5 * (noise + pull) - 1))
      list(x = array(reads, dim(noise)), coverage = coverage)
    }
  )
})

null_sizes <- list(c(15, 15), c(30, 30), c(50, 50), c(150, 150), c(20, 120), c(120, 20), c(12, 40))

# The `arguments` of a test, the `model` matrix of the design, and a `label`. A patient term is
# given as `strata` in every other study.
null_study <- function(number, sites, sizes = null_sizes) {
  set.seed(number)
  one_of <- function(choices) choices[[sample(length(choices), 1)]]
  g <- rep(0:1, one_of(sizes))
  chosen <- sample(names(null_parts), sample(3, 1, prob = 3:1))
  lean <- one_of(c(0, 0.4, 0.7, 1))
  shape <- one_of(names(null_shapes))
  strength <- one_of(c(0, 0.7, 1.5))
  missing <- one_of(c(0, 0, 0.03))
  sheet <- data.frame(row.names = seq_along(g))
  for (name in chosen) sheet[[name]] <- null_parts[[name]](g, lean)
  model <- stats::model.matrix(~., sheet)[, -1, drop = FALSE]

  slopes <- matrix(stats::rnorm(sites * ncol(model), 0, strength / sqrt(ncol(model))), sites)
  noise <- matrix(stats::rt(sites * length(g), 8) / sqrt(8 / 6), sites)
  arguments <- null_shapes[[shape]](noise, tcrossprod(slopes, scale(model)))
  arguments$x[stats::runif(length(noise)) < missing] <- NA
  arguments$group <- g
  if (number %% 2 == 0) {
    arguments$strata <- sheet$patient
    sheet$patient <- NULL
  }
  if (ncol(sheet) > 0) arguments$covariates <- stats::model.frame(~., sheet)
  label <- sprintf(
    "%d + %d, %s, lean %g, %s, pull %g, gaps %g", sum(g == 0), sum(g),
    paste(chosen, collapse = " + "), lean, shape, strength, missing
  )
  list(arguments = arguments, model = model, label = label)
}

# Sizes over nominal, and the least p-value times the tests. Valid p-values are `wrong` in one study
# of a thousand, even if they are a little liberal.
judge_nulls <- function(p) {
  p <- p[!is.na(p)]
  beyond <- function(level, times) sum(p <= level) > stats::qbinom(0.9995, length(p), level * times)
  least <- min(p, 1) * length(p)
  data.frame(
    tested = length(p), at_0.05 = mean(p <= 0.05) / 0.05, at_0.001 = mean(p <= 0.001) / 0.001,
    least,
    wrong = length(p) > 0 && (beyond(0.05, 1.2) || beyond(0.001, 1.5) || least < 1e-4)
  )
}
