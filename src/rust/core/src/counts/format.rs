//! The formats, and how their lines are told apart.

use super::columns::{Columns, Role};
use super::fields::{Delimiter, could_be_level, decimal};
use super::site::Strand;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    BismarkCoverage,
    /// Both cytosines of each CpG in one row.
    BismarkMerged,
    /// Bismark's `--zero_based` files are alike.
    MethylDackel,
    BismarkReport,
    MethylKit,
    /// What methylKit's `getData()` returns, and its databases hold.
    MethylKitTable,
    /// ENCODE's and gemBS's; modkit adds seven counts.
    BedMethyl,
    CgMap,
    Allc,
    Bsmap,
    Dss,
    Dnmtools,
    PacBio,
    Biscuit,
    Nanopolish,
    /// Any other table, whose columns its headings or the user name.
    Table,
}

const INTERVAL: &str = "chromosome position end level methylated unmethylated";
const MODKIT: &str = "chromosome position end code . strand . . . coverage level methylated unmethylated other . failed";
/// The columns of modkit's bedMethyl.
const MODKIT_WIDTH: usize = 18;
/// With `-e`, BISCUIT writes nine columns.
const BISCUIT_WITH_CONTEXT: &str = "chromosome position end strand context . . level coverage";

/// Each format's name in R, and its columns.
#[rustfmt::skip]
const FORMATS: [(Format, &str, &str); 16] = [
    (Format::BismarkCoverage, "bismark_coverage", INTERVAL),
    (Format::BismarkMerged, "bismark_merged", INTERVAL),
    (Format::MethylDackel, "methyldackel", INTERVAL),
    (Format::BismarkReport, "bismark_report", "chromosome position strand methylated unmethylated context"),
    (Format::MethylKit, "methylkit", ". chromosome position strand coverage level complement"),
    (Format::MethylKitTable, "methylkit", "chromosome position end strand coverage methylated unmethylated"),
    (Format::BedMethyl, "bedmethyl", "chromosome position end code . strand . . . coverage level"),
    (Format::CgMap, "cgmap", "chromosome strand position context . level methylated coverage"),
    (Format::Allc, "allc", "chromosome position strand context methylated coverage"),
    (Format::Bsmap, "bsmap", "chromosome position strand context level . methylated coverage"),
    (Format::Dss, "dss", "chromosome position coverage methylated"),
    (Format::Dnmtools, "dnmtools", "chromosome position strand context level coverage"),
    (Format::PacBio, "pacbio", "chromosome position end . . coverage methylated unmethylated"),
    (Format::Biscuit, "biscuit", "chromosome position end level coverage"),
    (Format::Nanopolish, "nanopolish", "chromosome position end motifs coverage methylated level context"),
    (Format::Table, "table", ""),
];

/// The headings that tools write, in lower case. They may then come in any order.
#[rustfmt::skip]
const HEADINGS: [(Format, &str); 5] = [
    (Format::Dss, "chr pos n x"),
    (Format::MethylKit, "chrbase chr base strand coverage freqc freqt"),
    (Format::Allc, "chrom pos strand mc_class methylated_bases total_bases"),
    (Format::Bsmap, "chr pos strand context ratio eff_ct_count c_count ct_count"),
    (Format::Nanopolish, "chromosome start end num_motifs_in_group called_sites called_sites_methylated methylated_frequency group_sequence"),
];

impl Format {
    pub fn named(name: &str) -> Option<Self> {
        FORMATS
            .iter()
            .find(|entry| entry.1 == name)
            .map(|entry| entry.0)
    }

    pub fn name(self) -> &'static str {
        FORMATS[self as usize].1
    }

    /// Where its columns are in a row of `width` fields, if that is enough.
    pub(super) fn columns(self, width: usize) -> Option<Columns> {
        let columns = Columns::listed(match (self, width) {
            (Self::BedMethyl, MODKIT_WIDTH..) => MODKIT,
            (Self::Biscuit, 9) => BISCUIT_WITH_CONTEXT,
            _ => FORMATS[self as usize].2,
        });
        (columns.has(Role::Position) && columns.iter().all(|(_, at)| at < width)).then_some(columns)
    }

    /// Whether the columns are chromosome, start, end, percent, methylated and unmethylated.
    pub(super) fn is_interval(self) -> bool {
        FORMATS[self as usize].2 == INTERVAL
    }

    /// Whether the rows of the two can look the same.
    pub(super) fn resembles(self, other: Self) -> bool {
        let is_like_allc = |format| matches!(format, Self::Allc | Self::Dnmtools);
        (self.is_interval() && other.is_interval()) || (is_like_allc(self) && is_like_allc(other))
    }

    /// The format whose tool writes all of these `headings`, and where each of its columns is.
    pub(super) fn of_headings(headings: &[&[u8]]) -> Option<(Self, Columns)> {
        let column = |name: &str| {
            (headings.iter()).position(|heading| heading.eq_ignore_ascii_case(name.as_bytes()))
        };
        HEADINGS.iter().find_map(|&(format, names)| {
            let order: Vec<usize> = names.split(' ').map(column).collect::<Option<_>>()?;
            let usual = format.columns(order.len())?;
            Some((
                format,
                usual.iter().map(|(role, at)| (role, order[at])).collect(),
            ))
        })
    }

    /// The format that a row has the look of. All interval formats look like Bismark's coverage
    /// file, dnmtools' like allc, and a plain bedGraph like DSS.
    pub(super) fn of_row(fields: &[&[u8]], delimiter: Delimiter) -> Option<Self> {
        let whole = |column: usize| delimiter.whole(fields[column]);
        let number = |column: usize| whole(column).is_some() || decimal(fields[column]).is_some();
        let strand =
            |column: usize| !fields[column].is_empty() && Strand::parse(fields[column]).is_some();
        let is_nucleotide = |column: usize| matches!(fields[column], b"C" | b"G" | b"c" | b"g");
        let span = || whole(2)?.checked_sub(whole(1)?);
        let is_bed = || matches!(span(), Some(1..=3));
        let is_fraction = |column: usize| {
            fields[column] == b"." || decimal(fields[column]).is_some_and(|level| level <= 1.0)
        };
        // methylKit's first column joins the next two, as in `1.100`.
        let has_joined_name = || {
            fields[0].len() > fields[1].len() + fields[2].len() && fields[0].ends_with(fields[2])
        };
        let is_methylkit = || has_joined_name() || span().is_none_or(|bases| bases > 3);
        Some(match fields.len() {
            4 if number(1) && number(2) => Self::Dss,
            5 if is_bed() && is_fraction(3) && number(4) => Self::Biscuit,
            6 if is_bed() && fields[5].starts_with(b"C:") => Self::Biscuit,
            6 if number(1) && number(2) => Self::BismarkCoverage,
            // With `--ffs` there are three more columns of bases.
            6..=10 if number(1) && strand(2) && number(3) => Self::BismarkReport,
            6..=8 if number(1) && strand(2) && number(4) => Self::Allc,
            // An early BSMAP also wrote nine columns, with a level in the fifth.
            9 if number(1) && strand(2) && fields[4].iter().all(u8::is_ascii_digit) => Self::Allc,
            7 if number(2) && strand(3) && could_be_level(fields[6]) && is_methylkit() => {
                Self::MethylKit
            }
            7 if span() == Some(0) && strand(3) && number(4) => Self::MethylKitTable,
            8 if is_nucleotide(1) && number(2) => Self::CgMap,
            8 if span().is_some()
                && (3..6).all(number)
                && is_fraction(6)
                && fields[7].len() > 10 =>
            {
                Self::Nanopolish
            }
            9 if is_bed() && is_nucleotide(3) && is_fraction(7) => Self::Biscuit,
            9 | 10 if is_bed() && matches!(fields[4], b"Total" | b"hap1" | b"hap2") => Self::PacBio,
            12 if number(1) && strand(2) && number(6) => Self::Bsmap,
            11.. if number(1) && number(2) && strand(5) && number(9) => Self::BedMethyl,
            _ => return None,
        })
    }
}
