//! What a heading says of its column, from the words in it.

use super::columns::Role;

/// The words of a heading in lower case: `numCs` and `num_Cs` both have "num" and "cs".
struct Words {
    list: Vec<String>,
    joined: String,
}

impl Words {
    fn of(heading: &[u8]) -> Self {
        let mut spaced = String::from(" ");
        for letter in String::from_utf8_lossy(heading)
            .replace('%', " percent ")
            .chars()
        {
            let follows_word = spaced.ends_with(|c: char| c.is_ascii_lowercase());
            let is_mc = letter == 'C' && spaced.ends_with(" m");
            if letter.is_ascii_uppercase() && follows_word && !is_mc {
                spaced.push(' ');
            }
            spaced.push(if letter.is_alphabetic() { letter } else { ' ' });
        }
        let list: Vec<String> = spaced.split_whitespace().map(str::to_lowercase).collect();
        Self {
            joined: list.concat(),
            list,
        }
    }

    fn has_stem(&self, stems: &str) -> bool {
        stems.split(' ').any(|stem| self.joined.contains(stem))
    }

    fn has_word(&self, words: &str) -> bool {
        (words.split(' ')).any(|word| self.list.iter().any(|own| own == word))
    }
}

/// `has_fractions` settles whether a heading such as "meth" means a count or a level.
pub fn role_of(heading: &[u8], has_fractions: bool) -> Option<Role> {
    let words = Words::of(heading);
    let is_chromosome = words.has_stem("chr seqname contig scaffold");
    if words.has_stem("start begin position coord") || words.has_word("pos bp loc location") {
        Some(Role::Position)
    } else if words.has_word("end stop") || words.joined == "chromend" {
        Some(Role::End)
    } else if is_chromosome || words.joined == "base" {
        // methylKit's `chrBase` is neither.
        match (is_chromosome, words.has_stem("base")) {
            (true, true) => None,
            (true, false) => Some(Role::Chromosome),
            (false, _) => Some(Role::Position),
        }
    } else if words.has_stem("strand") {
        Some(Role::Strand)
    } else if words.has_stem("context class") {
        Some(Role::Context)
    } else {
        role_among_reads(&words, has_fractions)
    }
}

fn role_among_reads(words: &Words, has_fractions: bool) -> Option<Role> {
    let is_count = words.has_stem("count num read") || words.has_word("n");
    let is_level = words.has_stem("perc pct ratio level beta freq frac prop rate")
        || (!is_count && (has_fractions || words.has_stem("methylation")));
    let is_total = words.has_stem("cov depth total") || words.has_word("dp ct");
    let is_negated = words.has_stem("unme nonme notme nometh unmod nonmod notmod canonical")
        || words.has_word("un non not um umc umeth unm");
    let is_methylated = if words.has_stem("conv") {
        // Bisulphite converts the cytosines that are not methylated.
        Some(words.has_stem("unconv nonconv notconv"))
    } else if is_negated {
        Some(false)
    } else if words.has_stem("meth mod") || words.has_word("mc met") {
        Some(true)
    } else if is_total {
        None
    } else if words.has_word("u t ts uc") {
        Some(false)
    } else {
        words.has_word("m c cs").then_some(true)
    };
    match is_methylated {
        _ if words.has_stem("score pval qval") => None,
        Some(true) if is_level => Some(Role::Level),
        Some(false) if is_level => Some(Role::Complement),
        // As in `meth_cov`, which may be either.
        Some(_) if words.has_stem("cov depth") => None,
        Some(true) => Some(Role::Methylated),
        Some(false) => Some(Role::Unmethylated),
        None if is_total => Some(Role::Coverage),
        None if words.has_stem("perc pct ratio level beta freq frac prop") => Some(Role::Level),
        None => {
            let is_filler = |word: &String| {
                "n num reads read count counts"
                    .split(' ')
                    .any(|w| w == word)
            };
            (is_count && words.list.iter().all(is_filler)).then_some(Role::Coverage)
        }
    }
}

pub fn says_percent(heading: &[u8]) -> bool {
    Words::of(heading).has_stem("perc pct")
}

/// Whether the headings only number the columns, as `V1`, `V2` or `A`, `B` do.
pub fn are_placeholders(headings: &[&[u8]]) -> bool {
    let named = headings.iter().filter(|heading| !heading.is_empty());
    let stems: Vec<String> = named.map(|heading| Words::of(heading).joined).collect();
    let is_alphabet = (b'a'..=b'z')
        .zip(&stems)
        .all(|(letter, stem)| stem.as_bytes() == [letter]);
    is_alphabet || stems.iter().all(|stem| *stem == stems[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_give_the_role_in_any_spelling() {
        for (role, headings) in [
            (Some(Role::Chromosome), "chr|Chrom|seqnames|CONTIG"),
            (Some(Role::Position), "pos|chromStart|Position (bp)|base"),
            (
                Some(Role::Methylated),
                "M|numCs|mC|N_mod|nMeth|C_count|total methylated|non_conv",
            ),
            (
                Some(Role::Unmethylated),
                "U|numTs|count non-methylated|UNMETH|un_meth|converted",
            ),
            (
                Some(Role::Coverage),
                "N|Cov|read depth|total_C|CT_count|n_reads|valid_coverage",
            ),
            (Some(Role::Level), "beta|% meth|freqC|methylation|mC_ratio"),
            (Some(Role::Complement), "freqT|percent_unmethylated"),
            (None, "chrBase|note|mod_score|meth_cov|count_fail|x"),
        ] {
            for heading in headings.split('|') {
                assert_eq!(role_of(heading.as_bytes(), false), role, "{heading}");
            }
        }
        assert_eq!(role_of(b"meth", true), Some(Role::Level));
    }
}
