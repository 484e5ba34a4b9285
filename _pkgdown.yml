template:
  bootstrap: 5

reference:
- title: Start here
  contents:
  - tiltmix-package

- title: Which sites, and which regions?
  desc: >
    `plemt()` with pooled p-values is the published test, and strong in large studies.
    `subset_test()` is this package's own, for smaller studies, sequencing counts and regions.
  contents:
  - plemt
  - subset_test
  - emtest_ls
  - tiltmix_depth
  - tiltmix_pooled

- title: Which patients, and by how much?
  contents:
  - affected_cases
  - plot_affected

- title: Which subtypes?
  contents:
  - find_subtypes

- title: Read files and match samples
  contents:
  - read_betas
  - read_counts
  - join_counts
  - tiltmix_samples
  - tiltmix_sets
  - neighbour_sets

- title: Work with results
  contents:
  - tiltmix_table
  - tiltmix_test
  - plot.tiltmix_two_sample_test
  - confint.tiltmix_two_sample_table
  - tidy.tiltmix_test
  - as_granges
  - tiltmix_error

- title: Compare tests and plan a study
  contents:
  - compare_tests
  - tiltmix_comparison
  - power_plemt
  - simulate_methylation

- title: Test the variants of a gene together
  contents:
  - hmvd
  - hmvd_summary
  - hmvd_features
  - plot.hmvd_test

- title: Call cytosines methylated or unmethylated
  contents:
  - msc
  - msc_binomial_test
  - tiltmix_calls
  - msc_coverage

- title: Look for a hidden gene in litters
  contents:
  - elrt_tilt
  - elrt_negbin
  - confint.tiltmix_litter_test
  - plot.tiltmix_litter_test
  - tumour_counts

- title: Select markers that act through an unknown curve
  contents:
  - bssim
  - predict.tiltmix_bssim
  - plot.tiltmix_bssim

- title: Rerun a robustETM script
  contents:
  - robustETM
  - sim

articles:
- title: Analyse a study
  navbar: ~
  contents:
  - tiltmix
  - subtypes
  - paired
  - counts
  - genotypes
  - robustETM

- title: The evidence
  navbar: The evidence
  contents:
  - calibration
  - methods
  - speed
