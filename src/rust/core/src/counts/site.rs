//! What is known of one cytosine.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strand {
    Plus,
    Minus,
    /// Not stated, or both together.
    Either,
}

impl Strand {
    pub const NAMES: [&str; 3] = ["+", "-", "*"];
    pub const ALL: [Self; 3] = [Self::Plus, Self::Minus, Self::Either];

    pub(super) fn parse(field: &[u8]) -> Option<Self> {
        match field {
            b"+" | b"F" | b"f" => Some(Self::Plus),
            b"-" | b"R" | b"r" => Some(Self::Minus),
            b"." | b"*" | b"?" => Some(Self::Either),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Cg,
    Chg,
    Chh,
}

impl Context {
    pub const NAMES: [&str; 3] = ["CG", "CHG", "CHH"];
    pub const ALL: [Self; 3] = [Self::Cg, Self::Chg, Self::Chh];

    /// From a context's name, or from the bases that start at the cytosine.
    pub(super) fn of(bases: &[u8]) -> Option<Self> {
        let base = |index: usize| bases.get(index).map_or(b'N', u8::to_ascii_uppercase);
        match [0, 1, 2].map(base) {
            [b'C', b'G', _] | [b'C', b'P', b'G'] => Some(Self::Cg),
            [b'C', b'A' | b'C' | b'T' | b'H' | b'X', b'G'] => Some(Self::Chg),
            [b'C', b'A' | b'C' | b'T' | b'H', b'A' | b'C' | b'T' | b'H'] => Some(Self::Chh),
            _ => None,
        }
    }

    /// BSMAP gives a name, or five bases of the plus strand with the site in the middle.
    pub(super) fn of_bsmap(bases: &[u8]) -> Option<Self> {
        let complement = |base: u8| match base.to_ascii_uppercase() {
            b'A' => b'T',
            b'C' => b'G',
            b'G' => b'C',
            b'T' => b'A',
            _ => b'N',
        };
        match *bases {
            [first, second, middle @ (b'G' | b'g'), _, _] => {
                Self::of(&[middle, second, first].map(complement))
            }
            [_, _, _, _, _] => Self::of(&bases[2..]),
            [_, _, _, _] => None,
            _ => Self::of(bases),
        }
    }
}

/// Which rows of a bedMethyl file to read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Modification {
    #[default]
    Methyl,
    Hydroxymethyl,
    /// 6mA.
    Adenine,
    /// 4mC.
    N4Methyl,
    /// The 5mC rows, with the reads that have any other modification counted too.
    Any,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Site {
    /// A place in a list of names.
    pub chromosome: u32,
    /// 1-based.
    pub position: u32,
    pub strand: Strand,
    pub context: Option<Context>,
    pub methylated: u32,
    pub coverage: u32,
}

impl Site {
    #[inline]
    pub fn key(&self) -> Key {
        Key(u64::from(self.chromosome) << 33 | u64::from(self.position) << 2 | self.strand as u64)
    }
}

/// Chromosome, position and strand in one number, which sorts in that order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(u64);

impl Key {
    pub fn chromosome(self) -> usize {
        (self.0 >> 33) as usize
    }

    pub fn position(self) -> u32 {
        (self.0 >> 2) as u32 & i32::MAX as u32
    }

    pub fn strand(self) -> Strand {
        Strand::ALL[self.0 as usize & 3]
    }
}
