use extendr_api::prelude::*;
use tiltmix_core::counts::{Filters, Join, Table};

use crate::boundary::{Failure, Outcome, guard, in_parallel};
use crate::convert::{Arguments, Columns, malformed};
use crate::counts::{call_back, options, read_file, site_columns};
use crate::msc::{integers_mut, unfilled};

/// A data frame that R's `counts_source()` has checked.
fn frame(source: &Arguments) -> Outcome<Table> {
    let column = |name| {
        source
            .field(name)?
            .as_integer_slice()
            .ok_or_else(|| malformed(name))
    };
    let vectors = [
        column("chromosome")?,
        column("position")?,
        column("strand")?,
        column("context")?,
        column("methylated")?,
        column("coverage")?,
    ];
    Ok(Table::of_vectors(
        &source.get::<Vec<String>>("chromosomes")?,
        vectors,
    ))
}

/// Calls `report` with the number of samples that have been read, and `arrange` with the names of
/// the chromosomes for their order.
#[extendr]
fn join_count_sources(request: Robj, report: Robj, arrange: Robj) -> Robj {
    guard(|| {
        let request = Arguments::new(&request)?;
        let (threads, options) = (request.field("threads")?, options(&request)?);
        let mut join = Join::new(Filters {
            coverage: request.get("min_coverage")?..=request.get("max_coverage")?,
            min_samples: request.get("min_samples")?,
        });
        let mut remarks = Vec::new();
        for (done, source) in List::try_from(request.field("sources")?)?
            .values()
            .enumerate()
        {
            let source = Arguments::new(&source)?;
            let name: &str = source.get("name")?;
            let report = |share: f64| call_back(&report, done as f64 + share).map(drop);
            let mut table = if source.field("path").is_ok() {
                read_file(&source, &options, threads, report)?.0
            } else {
                let table = frame(&source)?;
                in_parallel(threads, || table.selected(name, &options))??
            };
            if let Some(repeats) = &table.repeats {
                return Err(Failure::Error(format!("Cannot join {name}: {repeats}")));
            }
            let said = std::mem::take(&mut table.remarks);
            let respelt = in_parallel(threads, || join.add(table))?.map_or(Vec::new(), Vec::from);
            remarks.push(list!(
                notes = said.notes,
                warnings = said.warnings,
                respelt = respelt
            ));
            report(1.0)?;
        }

        let names = Strings::from_values(join.chromosomes().iter().map(String::as_str));
        let order = Arguments::new(&call_back(&arrange, names)?)?.sizes("order")?;
        let (sites, aligned) = in_parallel(threads, || join.finish(&order))??;
        let shape = [sites.rows(), remarks.len()];
        let sites = site_columns(sites, threads)?;
        let mut matrices = [(); 2].map(|()| unfilled(Rtype::Integers, shape[0] * shape[1]));
        for matrix in &mut matrices {
            matrix.set_attrib("dim", shape.map(|extent| extent as i32))?;
            matrix.set_attrib("dimnames", request.field("dimnames")?)?;
        }
        let [methylated, coverage] = matrices.each_mut().map(integers_mut);
        let overlaps = in_parallel(threads, || aligned.fill(methylated, coverage))?;
        let overlap = Columns::of(&overlaps)
            .count("sites", |sample| sample.sites)
            .count("shared", |sample| sample.shared)
            .count("first_halves", |sample| sample.halves[0])
            .count("second_halves", |sample| sample.halves[1])
            .count("clashes", |sample| sample.clashes);
        let [methylated, coverage] = matrices;
        Ok(list!(
            sites = sites,
            methylated = methylated,
            coverage = coverage,
            overlap = overlap.finish(),
            remarks = List::from_values(remarks)
        )
        .into())
    })
}

extendr_module! {
    mod join;
    fn join_count_sources;
}
