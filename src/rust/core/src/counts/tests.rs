//! Properties of the reader, and a fuzzer. Batches and pieces are tiny in tests, so that their
//! boundaries fall everywhere.

use std::io::{Cursor, Write};
use std::time::{Duration, Instant};

use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::fields::{Delimiter, LARGEST, LONGEST_LINE};
use super::site::Site;
use super::*;
use crate::resample::{Generator, Stream};

const FORMATS: [&str; 16] = [
    "bismark_coverage",
    "bismark_merged",
    "methyldackel",
    "bismark_report",
    "methylkit",
    "bedmethyl",
    "encode",
    "cgmap",
    "allc",
    "bsmap",
    "dss",
    "dnmtools",
    "pacbio",
    "nanopolish",
    "methylkit_table",
    "table",
];

fn read(bytes: &[u8], options: Options) -> Result<Table> {
    let mut reader = Reader::open(Cursor::new(bytes.to_vec()), "the file", options)?;
    while reader.advance()? {}
    reader.finish()
}

/// Chromosome, position, methylated and coverage.
type Counts = (String, u32, u32, u32);

fn counts_in(table: &Table) -> Vec<Counts> {
    let name = |site: &Site| table.chromosomes()[site.chromosome as usize].clone();
    table
        .sites()
        .map(|site| (name(site), site.position, site.methylated, site.coverage))
        .collect()
}

fn read_counts(bytes: &[u8]) -> Result<Vec<Counts>> {
    read(bytes, Options::default()).map(|table| counts_in(&table))
}

/// The lines of a file, with tabs between the fields. Sites at even positions are on the minus
/// strand.
fn write(format: &str, sites: &[Counts]) -> Vec<String> {
    let header = match format {
        "methyldackel" => Some("track type=\"bedGraph\" description=\"x CpG methylation levels\""),
        "methylkit" => Some("chrBase\tchr\tbase\tstrand\tcoverage\tfreqC\tfreqT"),
        "dss" => Some("chr\tpos\tN\tX"),
        "table" => Some("depth\tposition\tcontig\tunconverted"),
        _ => None,
    };
    let row = |(c, p, m, n): &Counts| {
        let (u, z, level) = (n - m, p - 1, f64::from(*m) / f64::from(*n));
        let (percent, side) = (100.0 * level, *p as usize % 2);
        let (s, base, letter) = (["-", "+"][side], ["G", "C"][side], ["R", "F"][side]);
        let bed = |name| format!("{c} {z} {p} {name} {n} {s} {z} {p} 255,0,0 {n} {percent:.2}");
        match format {
            "bismark_coverage" => format!("{c} {p} {p} {percent} {m} {u}"),
            "bismark_merged" => format!("{c} {p} {} {percent:.6} {m} {u}", p + 1),
            "methyldackel" => format!("{c} {z} {p} {} {m} {u}", percent as u32),
            "bismark_report" => format!("{c} {p} {s} {m} {u} CG CGA"),
            "methylkit" => format!(
                "{c}.{p} {c} {p} {letter} {n} {percent:.2} {:.2}",
                100.0 - percent
            ),
            "bedmethyl" => format!("{} {m} {u} 0 1 2 0 0", bed("m")),
            "encode" => bed("."),
            "cgmap" => format!("{c} {base} {p} CG CG {level:.2} {m} {n}"),
            "allc" => format!("{c} {p} {s} CGT {m} {n} 1"),
            "bsmap" => format!("{c} {p} {s} CG {level:.3} {n}.00 {m} {n} 0 0 0.000 1.000"),
            "dnmtools" => format!("{c} {z} {s} CpG {level:.6} {n}"),
            "pacbio" => format!("{c} {z} {p} {percent:.1} Total {n} {m} {u} {percent:.1}"),
            "nanopolish" => format!("{c} {z} {z} 1 {n} {m} {level:.3} AATTACGTTAA"),
            "methylkit_table" => format!("{c} {p} {p} {s} {n} {m} {u}"),
            "table" => format!("{n} {p} {c} {m}"),
            _ => format!("{c} {p} {n} {m}"),
        }
        .replace(' ', "\t")
    };
    header
        .map(String::from)
        .into_iter()
        .chain(sites.iter().map(row))
        .collect()
}

fn plain(lines: &[String]) -> Vec<u8> {
    (lines.join("\n") + "\n").into_bytes()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bgzip_block(bytes: &[u8]) -> Vec<u8> {
    let size = (gzip(bytes).len() as u16 + 7).to_le_bytes();
    let builder = flate2::GzBuilder::new().extra([b'B', b'C', 2, 0, size[0], size[1]]);
    let mut encoder = builder.write(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A way of saving a file again.
#[derive(Debug, Clone)]
struct Style {
    delimiter: &'static str,
    ending: &'static str,
    quoted: bool,
    last_ending: bool,
    encoding: u8,
    members: usize,
}

impl Style {
    fn save(&self, lines: &[String]) -> Vec<u8> {
        let field = |field: &str| {
            let field = if self.delimiter == ";" && field.parse::<f64>().is_ok() {
                field.replace('.', ",")
            } else {
                field.to_owned()
            };
            if self.quoted || field.contains(self.delimiter) {
                format!("\"{}\"", field.replace('"', "\"\""))
            } else {
                field
            }
        };
        let line = |line: &String| {
            line.split('\t')
                .map(field)
                .collect::<Vec<_>>()
                .join(self.delimiter)
        };
        let mut text = lines.iter().map(line).collect::<Vec<_>>().join(self.ending);
        text += if self.last_ending { self.ending } else { "" };
        let marked = format!("\u{feff}{text}");
        let bytes: Vec<u8> = match self.encoding {
            0 => text.into_bytes(),
            1 => marked.into_bytes(),
            2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            3 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        };
        match self.members {
            0 => bytes,
            members => bytes
                .chunks(bytes.len().div_ceil(members))
                .flat_map(gzip)
                .collect(),
        }
    }
}

fn styles() -> impl Strategy<Value = Style> {
    let delimiters = prop::sample::select(&["\t", ",", ";", " ", " \t"][..]);
    let endings = prop::sample::select(&["\n", "\r\n", "\r", "\r\r\n"][..]);
    (delimiters, endings, any::<[bool; 2]>(), 0..5u8, 0..4usize).prop_map(
        |(delimiter, ending, [quoted, last_ending], encoding, members)| Style {
            delimiter,
            ending,
            quoted,
            last_ending,
            encoding,
            members,
        },
    )
}

/// Distinct sites, in no order.
fn sites() -> impl Strategy<Value = Vec<Counts>> {
    let names = prop::sample::select(&["chr1", "2", "X", "scaffold_7.1", "C"][..]);
    let positions = prop_oneof![3..400u32, 3..LARGEST];
    prop::collection::btree_map((positions, names), (1..3000u32, 0.0..1.0), 1..250).prop_map(
        |sites| {
            let site = |((position, name), (n, level)): ((u32, &str), (u32, f64))| {
                (
                    name.to_owned(),
                    position,
                    (f64::from(n + 1) * level) as u32,
                    n,
                )
            };
            sites.into_iter().map(site).collect()
        },
    )
}

fn formats() -> impl Strategy<Value = &'static str> {
    prop::sample::select(&FORMATS[..])
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_format_in_every_style_gives_its_sites(format in formats(), sites in sites(), style in styles()) {
        prop_assert_eq!(read_counts(&style.save(&write(format, &sites))), Ok(sites));
    }

    #[test]
    fn a_bad_line_is_named(format in formats(), sites in sites(), at: prop::sample::Index) {
        let mut lines = write(format, &sites);
        let line = lines.len() - at.index(sites.len() + 1);
        lines.insert(line, "chr1\t17\toops".into());
        let message = read_counts(&plain(&lines)).unwrap_err().0;
        prop_assert!(message.contains(&format!("line {}:", line + 1)), "{}", message);
    }

    #[test]
    fn a_cut_gzip_file_is_refused(format in formats(), sites in sites(), at: prop::sample::Index) {
        let packed = gzip(&plain(&write(format, &sites)));
        let message = read_counts(&packed[..2 + at.index(packed.len() - 2)]).unwrap_err().0;
        prop_assert!(message.contains("truncated"), "{}", message);
    }

    #[test]
    fn a_bgzip_file_cut_between_blocks_is_refused(sites in sites()) {
        let lines = write("allc", &sites);
        let mut packed: Vec<u8> = lines.chunks(20).flat_map(|block| bgzip_block(&plain(block))).collect();
        prop_assert!(read_counts(&packed).unwrap_err().0.contains("truncated"));
        packed.extend(bgzip_block(b""));
        prop_assert_eq!(read_counts(&packed), Ok(sites));
    }

    #[test]
    fn merging_adds_the_halves_of_each_cpg(sites in sites()) {
        let mut expected = std::collections::BTreeMap::new();
        for (name, position, methylated, coverage) in &sites {
            let sums = expected.entry((name.clone(), position - 1 + position % 2)).or_insert((0, 0));
            *sums = (sums.0 + methylated, sums.1 + coverage);
        }
        let expected: Vec<Counts> = expected.into_iter().map(|((c, p), (m, n))| (c, p, m, n)).collect();
        for format in ["bismark_report", "methylkit"] {
            let options = Options { merge_strands: true, ..Options::default() };
            let mut merged = counts_in(&read(&plain(&write(format, &sites)), options).unwrap());
            merged.sort();
            prop_assert_eq!(&merged, &expected);
        }
    }
}

#[test]
fn reformatted_numbers_are_read_only_where_they_are_certain() {
    let whole = |text: &str| Delimiter::Byte(b'\t').whole(text.as_bytes());
    for text in [
        "1200000",
        "1200000.0",
        "1.2e+06",
        "1,200,000",
        "1.200.000",
        "1 200 000",
        "1,200,000.00",
        "1.200000E+06",
    ] {
        assert_eq!(whole(text), Some(1_200_000), "{text}");
    }
    for text in [
        "",
        "-1",
        "2.5",
        "1.000",
        "1.20E+06",
        "12,34",
        "2147483648",
        "4294967297",
        "nan",
        "0x1",
    ] {
        assert_eq!(whole(text), None, "{text}");
    }
}

#[test]
fn lines_are_read_up_to_the_limit() {
    let file = |length: usize| {
        let row = "\t5\t5\t50\t1\t1";
        format!("chr1{row}\r\n{}{row}\r\n", "c".repeat(length - row.len()))
    };
    assert_eq!(read_counts(file(LONGEST_LINE).as_bytes()).unwrap().len(), 2);
    for length in [LONGEST_LINE + 1, 20 * LONGEST_LINE] {
        assert!(
            read_counts(file(length).as_bytes())
                .unwrap_err()
                .0
                .contains("line 2: the line is longer")
        );
    }
}

fn below(limit: usize, generator: &mut Generator) -> usize {
    rand::Rng::random_range(generator, 0..limit)
}

fn mutate(bytes: &mut Vec<u8>, generator: &mut Generator) {
    const WORDS: [&str; 22] = [
        "\t",
        "\n",
        "\r",
        " ",
        ",",
        ";",
        "\"",
        "#",
        "-",
        ".",
        "0",
        "1",
        "2147483647",
        "4294967295",
        "1e9",
        "nan",
        "track ",
        "\u{feff}",
        "m,CG,9",
        "h",
        "\t\t",
        "chr\tpos\tX\tN\n",
    ];
    let reach = if below(2, generator) == 0 {
        100
    } else {
        usize::MAX
    };
    let at = below(bytes.len().min(reach) + 1, generator);
    let span = at..bytes.len().min(at + below(12, generator));
    match below(6, generator) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(span)),
        2 => bytes.insert(at, below(256, generator) as u8),
        3 => bytes.extend_from_within(..at),
        4 => drop(bytes.splice(at..at, WORDS[below(WORDS.len(), generator)].bytes())),
        _ => drop(bytes.splice(span, WORDS[below(WORDS.len(), generator)].bytes())),
    }
}

/// Whatever the bytes, the reader must give an error or valid sites. Says which it was.
fn fuzz_once(round: usize) -> bool {
    let generator = &mut Stream::new(1, round).generator();
    let sites: Vec<Counts> = (1..2 + below(30, generator) as u32)
        .map(|i| ("chr1".into(), 1 + i, i % 4, 3 + i))
        .collect();
    let mut bytes = plain(&write(FORMATS[below(FORMATS.len(), generator)], &sites));
    for _ in 0..=below(4, generator) {
        mutate(&mut bytes, generator);
    }
    if below(20, generator) == 0 {
        bytes = gzip(&bytes);
        mutate(&mut bytes, generator);
    }
    let options = Options {
        format: FORMATS
            .get(below(40, generator))
            .and_then(|name| Format::named(name)),
        contexts: Context::ALL
            .get(below(20, generator))
            .copied()
            .into_iter()
            .collect(),
        modification: *[Modification::Any, Modification::Hydroxymethyl]
            .get(below(20, generator))
            .unwrap_or(&Modification::Methyl),
        merge_strands: below(5, generator) == 0,
        merge_repeats: below(5, generator) == 0,
        missing: vec!["nan".into(); below(2, generator)],
        columns: (0..below(30, generator).saturating_sub(26))
            .map(|role| (Role::COUNTS[role], Choice::Number(below(8, generator))))
            .collect(),
        ..Options::default()
    };
    let Ok(table) = read(&bytes, options) else {
        return false;
    };
    let sites = counts_in(&table);
    assert_eq!(sites.len(), table.rows(), "round {round}");
    for (name, position, methylated, coverage) in sites {
        let is_valid = position > 0 && methylated <= coverage && position.max(coverage) <= LARGEST;
        assert!(
            is_valid && !name.is_empty() && !name.contains('\0'),
            "round {round}"
        );
    }
    true
}

#[test]
fn damaged_files_give_errors_or_valid_sites() {
    let read = (0..3000).filter(|&round| fuzz_once(round)).count();
    assert!((100..2900).contains(&read), "{read} were read");
}

#[test]
#[ignore = "runs for a minute: cargo test -p tiltmix-core fuzz -- --ignored --nocapture"]
fn fuzz_for_a_minute() {
    let started = Instant::now();
    let rounds = (0..).take_while(|_| started.elapsed() < Duration::from_secs(60));
    // On a pool's own thread, the reader's parallel steps need no hand-over.
    let outcomes: Vec<bool> = crate::parallel::run(1, || false, || rounds.map(fuzz_once).collect())
        .unwrap()
        .unwrap();
    println!(
        "{} files, {} read",
        outcomes.len(),
        outcomes.iter().filter(|&&read| read).count()
    );
}
