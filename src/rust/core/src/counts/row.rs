//! What one row says.

use memchr::memmem;

use super::columns::Role;
use super::fields::{LARGEST, could_be_level, decimal, is_missing, shown};
use super::format::Format;
use super::layout::{Layout, Scale};
use super::site::{Context, Modification, Site, Strand};

/// A line's fields, of which there are as many as the layout has.
pub struct Row<'a> {
    pub fields: &'a [&'a [u8]],
    pub layout: &'a Layout,
}

type Checked<T> = Result<T, String>;

impl Row<'_> {
    #[inline]
    fn has(&self, role: Role) -> bool {
        self.layout.columns.has(role)
    }

    /// Empty if the layout lacks the role.
    #[inline]
    pub fn field(&self, role: Role) -> &[u8] {
        (self.layout.columns.get(role)).map_or(&[], |column| self.fields[column])
    }

    /// The row's site, with its chromosome left to be filled in.
    #[inline]
    pub fn site(&self, modification: Modification) -> Checked<Site> {
        let place = self.place()?;
        let (methylated, coverage) = self.counts(modification)?;
        if methylated > coverage {
            return Err(format!(
                "there are more methylated reads ({methylated}) than the coverage ({coverage})."
            ));
        }
        if coverage > LARGEST {
            return Err(format!("the coverage is above the limit of {LARGEST}."));
        }
        Ok(Site {
            methylated,
            coverage,
            ..place
        })
    }

    /// The site without any reads.
    #[inline(always)]
    pub fn place(&self) -> Checked<Site> {
        let start = self.whole(Role::Position)?;
        if self.has(Role::End) {
            let span = self.whole(Role::End)?.checked_sub(start);
            if !span.is_some_and(|span| self.layout.spans.contains(&span)) {
                return Err(self.refusal(Role::End, self.expected_end()));
            }
        }
        let position = start + u32::from(self.layout.zero_based);
        if position == 0 {
            return Err("the position is 0, but this format counts from 1. If the file counts from 0, name that column `start` in `columns`.".into());
        }
        if position > LARGEST {
            return Err(format!("the position is above the limit of {LARGEST}."));
        }
        Ok(Site {
            chromosome: 0,
            position,
            strand: self.strand()?,
            context: self.context()?,
            methylated: 0,
            coverage: 0,
        })
    }

    #[cold]
    fn expected_end(&self) -> &'static str {
        match (self.layout.format, self.layout.spans.end()) {
            (Format::BismarkCoverage, 0) => {
                "the start again (0-based files have the format \"methyldackel\")"
            }
            (_, 0) => "the start again",
            (_, 1) => "the start plus 1",
            (_, 3) => "an end 1 to 3 bases after the start",
            _ => "an end that is not before the start",
        }
    }

    #[inline(always)]
    fn strand(&self) -> Checked<Strand> {
        match self.field(Role::Strand) {
            _ if !self.has(Role::Strand) => Ok(Strand::Either),
            b"C" | b"c" => Ok(Strand::Plus),
            b"G" | b"g" => Ok(Strand::Minus),
            sign => Strand::parse(sign).ok_or_else(|| self.refusal(Role::Strand, "a strand")),
        }
    }

    #[inline(always)]
    fn context(&self) -> Checked<Option<Context>> {
        if !self.has(Role::Context) {
            return Ok(if self.has(Role::Code) {
                self.motif_context()
            } else {
                self.layout.context
            });
        }
        let bases = self.field(Role::Context);
        if !(bases.iter()).all(|byte| byte.is_ascii_alphabetic() || matches!(byte, b'-' | b'.')) {
            return Err(self.refusal(Role::Context, "a context"));
        }
        Ok(match self.layout.format {
            Format::Bsmap => Context::of_bsmap(bases),
            // nanopolish gives five bases before the first motif.
            Format::Nanopolish if bases == b"split-group" => Some(Context::Cg),
            Format::Nanopolish => bases.get(5..7).and_then(Context::of),
            _ => bases
                .get(self.layout.bases_upstream..)
                .and_then(Context::of),
        })
    }

    /// The methylated reads and the coverage.
    #[inline(always)]
    fn counts(&self, modification: Modification) -> Checked<(u32, u32)> {
        if self.has(Role::Level) && !could_be_level(self.field(Role::Level)) {
            return Err(self.refusal(Role::Level, "a level"));
        }
        if !self.has(Role::Coverage) {
            let methylated = self.whole(Role::Methylated)?;
            return Ok((methylated, methylated + self.whole(Role::Unmethylated)?));
        }
        let coverage = self.whole(Role::Coverage)?;
        match (self.has(Role::Methylated), self.has(Role::Unmethylated)) {
            (true, false) => Ok((self.whole(Role::Methylated)?, coverage)),
            (true, true) if self.has(Role::Other) => self.modkit_counts(coverage, modification),
            (true, true) => self.checked_counts(coverage),
            (false, true) => match coverage.checked_sub(self.whole(Role::Unmethylated)?) {
                Some(methylated) => Ok((methylated, coverage)),
                None => Err(self.refusal(Role::Unmethylated, "at most the coverage")),
            },
            (false, false) => self.counts_from_level(coverage),
        }
    }

    fn checked_counts(&self, coverage: u32) -> Checked<(u32, u32)> {
        let (methylated, unmethylated) = (
            self.whole(Role::Methylated)?,
            self.whole(Role::Unmethylated)?,
        );
        // methylKit's coverage includes reads with neither base; see `is_unbalanced()`.
        if methylated + unmethylated != coverage && self.layout.format != Format::MethylKitTable {
            return Err(format!(
                "the methylated ({methylated}) and unmethylated reads ({unmethylated}) do not add up to the coverage ({coverage}). Name the two to use in `columns`."
            ));
        }
        Ok((methylated, coverage))
    }

    /// Whether a row of methylKit's table has another coverage than the sum of its counts.
    #[inline]
    pub fn is_unbalanced(&self, site: &Site) -> bool {
        self.layout.format == Format::MethylKitTable
            && self.has(Role::Unmethylated)
            && self.whole(Role::Unmethylated) != Ok(site.coverage - site.methylated)
    }

    fn counts_from_level(&self, coverage: u32) -> Checked<(u32, u32)> {
        let scale = self.layout.scale;
        let expected = match (decimal(self.field(Role::Level)), scale) {
            _ if coverage == 0 => return Ok((0, 0)),
            (Some(level), _) if (0.0..=scale.full()).contains(&level) => {
                return Ok((scale.methylated(level, coverage), coverage));
            }
            (_, Scale::Fraction) => {
                "a fraction from 0 to 1 (for percentages, name it `percent` in `columns`)"
            }
            (Some(100.0..), _) => {
                "at most 100: more methylated reads than the coverage are impossible"
            }
            _ => "a percentage",
        };
        Err(self.refusal(Role::Level, expected))
    }

    fn modkit_counts(&self, stated: u32, modification: Modification) -> Checked<(u32, u32)> {
        let (modified, other) = (self.whole(Role::Methylated)?, self.whole(Role::Other)?);
        let valid = (modified + other).saturating_add(self.whole(Role::Unmethylated)?);
        // With `--bedrmod` the stated coverage includes the calls that failed.
        if stated != valid && stated != valid.saturating_add(self.whole(Role::Failed)?) {
            return Err(format!(
                "the modified, canonical and other reads ({valid}) do not add up to the coverage ({stated})."
            ));
        }
        let counted = if modification == Modification::Any {
            other
        } else {
            0
        };
        Ok((modified + counted, valid))
    }

    /// Whether a cell that the counts come from holds one of the `codes`.
    pub fn lacks_counts(&self, codes: &[String]) -> bool {
        (self.layout.columns.sources().iter()).any(|(_, at)| is_missing(self.fields[at], codes))
    }

    /// Whether the level that the row states, if any, is that of its counts.
    pub fn agrees_with(&self, site: &Site) -> bool {
        let level = f64::from(site.methylated) / f64::from(site.coverage);
        // Tools round to whole percents, or cut off the decimals.
        let near = |stated: f64| site.coverage == 0 || (stated - level).abs() < 0.0101;
        decimal(self.field(Role::Level)).is_none_or(|stated| match self.layout.columns.counts() {
            1 => near(stated / self.layout.scale.full()),
            _ => near(stated / 100.0) || near(stated),
        })
    }

    /// The positions of the CpGs in a row of nanopolish, whose counts are sums over them.
    pub fn grouped_positions(&self, site: &Site) -> Checked<Vec<u32>> {
        let motifs = self.whole(Role::Motifs)?;
        let span = self.whole(Role::End)? - self.whole(Role::Position)?;
        let found: Vec<usize> = memmem::find_iter(self.field(Role::Context), b"CG").collect();
        let offsets: Vec<u32> = found.iter().map(|at| (at - found[0]) as u32).collect();
        let is_divisible = |count: u32| count.checked_rem(motifs) == Some(0);
        if motifs == 1 && span == 0 {
            Ok(vec![site.position])
        } else if offsets.len() == motifs as usize
            && offsets.last() == Some(&span)
            && site.position + span <= LARGEST
            && is_divisible(site.methylated)
            && is_divisible(site.coverage)
        {
            Ok(offsets
                .iter()
                .map(|offset| site.position + offset)
                .collect())
        } else {
            Err(format!(
                "the group cannot be split into {motifs} CpGs with the same reads."
            ))
        }
    }

    /// Whether the row is one of those that `wanted` reads. Only bedMethyl has others.
    #[inline]
    pub fn is_of(&self, wanted: Modification) -> bool {
        if !self.has(Role::Code) {
            return true;
        }
        let found = match self.modification_code() {
            b"m" | b"5mC" | b"C" | b"27551" => Modification::Methyl,
            b"h" | b"5hmC" | b"76792" => Modification::Hydroxymethyl,
            b"a" | b"6mA" | b"A" | b"28871" => Modification::Adenine,
            b"21839" | b"4mC" => Modification::N4Methyl,
            b"f" | b"5fC" | b"c" | b"5caC" => return false,
            _ if self.has(Role::Other) => return false,
            // ENCODE's fourth column is any name.
            _ => Modification::Methyl,
        };
        found == wanted || (found, wanted) == (Modification::Methyl, Modification::Any)
    }

    /// With several motifs, modkit names a row `code,motif,offset`.
    pub fn modification_code(&self) -> &[u8] {
        let mut parts = self.field(Role::Code).split(|&byte| byte == b',');
        parts.next().unwrap_or_default()
    }

    fn motif_context(&self) -> Option<Context> {
        let mut parts = self.field(Role::Code).split(|&byte| byte == b',').skip(1);
        let (motif, offset) = (parts.next()?, self.layout.delimiter.whole(parts.next()?)?);
        Context::of(motif.get(offset as usize..)?)
    }

    #[cold]
    fn refusal(&self, role: Role, expected: &str) -> String {
        let number = self.layout.columns.get(role).unwrap_or(0) + 1;
        let (found, format) = (self.field(role), self.layout.format.name());
        let could_be_code = role.is_about_reads() && decimal(found).is_none_or(|value| value < 0.0);
        format!(
            "column {number} is {}, where the format \"{format}\" has {expected}.{}",
            shown(found),
            if could_be_code {
                " If that means missing, list it in `na`."
            } else {
                ""
            }
        )
    }

    #[inline(always)]
    fn whole(&self, role: Role) -> Checked<u32> {
        let expected = "a whole number from 0 to 2147483647, in plain digits";
        (self.layout.delimiter.whole(self.field(role))).ok_or_else(|| self.refusal(role, expected))
    }
}
