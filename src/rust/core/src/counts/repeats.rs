//! Sites that have several rows, as where the files of two runs were pasted together.

use rayon::prelude::*;

use super::fault::Fault;
use super::fields::LARGEST;
use super::site::Site;
use super::table::Table;
use crate::parallel::checkpoint;

/// Adds up the rows of each site, and leaves the sites in order of position.
pub fn merge(table: &mut Table) -> Result<(), Fault> {
    let mut sites = table.take_sites();
    sites.par_sort_by_key(Site::key);
    checkpoint();
    sites.dedup_by(|later, kept| {
        let is_same = later.key() == kept.key();
        if is_same {
            kept.methylated = kept.methylated.saturating_add(later.methylated);
            kept.coverage = kept.coverage.saturating_add(later.coverage);
        }
        is_same
    });
    if let Some(site) = sites.iter().find(|site| site.coverage > LARGEST) {
        let place = table.place(site.key());
        return Err(Fault::of_file(format!(
            "the coverage at {place} would be above the limit."
        )));
    }
    table.set_sites(sites);
    Ok(())
}

/// How many rows repeat the site of another, and where; `None` if none do.
pub fn describe(table: &Table) -> Option<String> {
    let keys = || table.sites().map(Site::key);
    if keys().is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut keys: Vec<_> = keys().collect();
    checkpoint();
    // This sort is quick on what tools write: a few long runs.
    keys.par_sort();
    let mut repeated = keys.windows(2).filter(|two| two[0] == two[1]);
    let first = table.place(repeated.next()?[0]);
    let rows = match repeated.count() {
        0 => "1 row repeats".into(),
        more => format!("{} rows repeat", more + 1),
    };
    Some(format!(
        "{rows} the site of another, as at {first}. `merge_repeats = TRUE` adds them up."
    ))
}
