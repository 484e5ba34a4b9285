//! Aligns the counts of many samples by position.
//!
//! Each sample is merged into a sorted list of all sites and then kept packed, so that no file is
//! read twice and the matrices are written once, at their final size.

mod align;
mod packed;

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::names::Names;
use super::site::Site;
use super::table::Table;
use crate::error::Result;
use crate::parallel::checkpoint;
use align::{Aligned, Entry};
use packed::Packed;

#[derive(Debug, Clone)]
pub struct Filters {
    /// A sample with any other coverage at a site counts as having no reads there.
    pub coverage: RangeInclusive<u32>,
    pub min_samples: u32,
}

pub struct Join {
    filters: Filters,
    chromosomes: Names,
    entries: Vec<Entry>,
    samples: Vec<Packed>,
}

impl Join {
    pub fn new(filters: Filters) -> Self {
        Self {
            filters,
            chromosomes: Names::default(),
            entries: Vec::new(),
            samples: Vec::new(),
        }
    }

    pub fn chromosomes(&self) -> &[String] {
        &self.chromosomes.list
    }

    /// Adds a sample in which no site is repeated. Gives the first chromosome that it spells
    /// differently from earlier samples, and their spelling.
    pub fn add(&mut self, mut table: Table) -> Option<[String; 2]> {
        let numbers = self
            .chromosomes
            .numbers_in_any_spelling(table.chromosomes());
        let respelt = (table.chromosomes().iter().zip(&numbers))
            .map(|(own, &number)| [own, &self.chromosomes.list[number as usize]])
            .find(|[own, earlier]| own != earlier)
            .map(|names| names.map(String::clone));
        let mut sites = table.take_sites();
        sites.retain_mut(|site| {
            site.chromosome = numbers[site.chromosome as usize];
            if !self.filters.coverage.contains(&site.coverage) {
                (site.methylated, site.coverage) = (0, 0);
            }
            site.coverage > 0 || self.filters.min_samples == 0
        });
        if !sites.is_sorted_by_key(Site::key) {
            sites.par_sort_by_key(Site::key);
        }
        checkpoint();
        self.merge(&sites);
        respelt
    }

    fn merge(&mut self, sites: &[Site]) {
        let (mut packed, mut added) = (Packed::default(), Vec::new());
        let mut known = self.entries.iter_mut().peekable();
        for site in sites {
            let key = site.key();
            while known.next_if(|entry| entry.key < key).is_some() {
                packed.push(None);
            }
            packed.push(Some([site.methylated, site.coverage]));
            let covered = u32::from(site.coverage > 0);
            match known.next_if(|entry| entry.key == key) {
                Some(entry) => {
                    entry.covered += covered;
                    entry.context = entry.context.or(site.context);
                }
                None => added.push(Entry {
                    key,
                    context: site.context,
                    first_sample: self.samples.len() as u32,
                    covered,
                }),
            }
        }
        packed.shrink_to_fit();
        self.samples.push(packed);

        // Merging from the back needs no second list of all sites.
        let mut unmoved = self.entries.len();
        self.entries.extend_from_slice(&added);
        for (earlier, entry) in added.iter().enumerate().rev() {
            while unmoved > 0 && self.entries[unmoved - 1].key > entry.key {
                self.entries[unmoved + earlier] = self.entries[unmoved - 1];
                unmoved -= 1;
            }
            self.entries[unmoved + earlier] = *entry;
        }
    }

    /// Settles the rows. `order` lists the places in [`Self::chromosomes`] from first to last.
    pub fn finish(self, order: &[usize]) -> Result<(Table, Aligned)> {
        let names = &self.chromosomes.list;
        align::rows(
            &self.entries,
            self.samples,
            names,
            order,
            self.filters.min_samples,
        )
    }
}
