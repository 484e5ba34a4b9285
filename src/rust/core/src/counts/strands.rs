//! Adds up the two cytosines of each CpG.

use super::fault::Fault;
use super::fields::LARGEST;
use super::site::{Context, Site, Strand};
use super::table::Table;
use crate::parallel::{self, checkpoint};

/// Leaves the sites in order of position, with each CpG at its plus-strand cytosine.
pub fn merge(table: &mut Table) -> Result<(), Fault> {
    let mut sites = table.take_sites();
    if sites.is_empty() {
        return Ok(());
    }
    if sites.iter().all(|site| site.strand == Strand::Either) {
        return Err(Fault::of_file(
            "`merge_strands` needs strands, and the file has none: they are already combined, or unknown.",
        ));
    }
    let lacks_contexts = sites.iter().all(|site| site.context.is_none());
    let is_half = |site: &Site| {
        site.strand != Strand::Either && (lacks_contexts || site.context == Some(Context::Cg))
    };
    for site in sites
        .iter_mut()
        .filter(|site| is_half(site) && site.strand == Strand::Minus)
    {
        site.position -= 1;
    }
    let place = |site: &Site| (site.chromosome, site.position);
    let rank = |site: &Site| (place(site), !is_half(site), site.strand);
    parallel::map(by_chromosome(&mut sites), |chromosome| {
        checkpoint();
        chromosome.sort_by_key(rank);
    });

    let refusal = |site: &Site, why: &str| {
        let place = table.place(site.key());
        Fault::of_file(format!("the strands cannot be merged at {place}, as {why}"))
    };
    let (mut merged, mut next, mut last_cpg) = (0, 0, None);
    while next < sites.len() {
        checkpoint();
        let mut site = sites[next];
        let halves = sites[next..]
            .iter()
            .take_while(|other| is_half(other) && place(other) == place(&site));
        let halves = &sites[next..next + halves.count()];
        if halves.windows(2).any(|two| two[0].strand == two[1].strand) {
            return Err(refusal(
                &site,
                "a cytosine there has several rows. `merge_repeats = TRUE` adds them up.",
            ));
        }
        if !halves.is_empty() {
            // A CpG cannot start at the G of another.
            if site.position == 0
                || (lacks_contexts && last_cpg == Some((site.chromosome, site.position - 1)))
            {
                return Err(refusal(
                    &site,
                    "not all the sites are CpGs. Write a file of CpGs alone.",
                ));
            }
            last_cpg = Some(place(&site));
            site.strand = Strand::Either;
            site.methylated = halves.iter().map(|half| half.methylated).sum();
            site.coverage = halves.iter().map(|half| half.coverage).sum();
        }
        if site.coverage > LARGEST {
            return Err(refusal(&site, "the coverage would be above the limit."));
        }
        next += halves.len().max(1);
        sites[merged] = site;
        merged += 1;
    }
    sites.truncate(merged);
    if lacks_contexts {
        table
            .remarks
            .notes
            .push("The file states no contexts, so every site was merged as a CpG.".into());
    }
    table.set_sites(sites);
    Ok(())
}

fn by_chromosome(sites: &mut [Site]) -> impl Iterator<Item = &mut [Site]> {
    if !sites.is_sorted_by_key(|site| site.chromosome) {
        sites.sort_by_key(|site| site.chromosome);
    }
    sites.chunk_by_mut(|a, b| a.chromosome == b.chromosome)
}
